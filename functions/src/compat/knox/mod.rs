//! The contract that imitates Django REST framework with Knox's opaque tokens.

mod handlers;

use http::StatusCode;
use postern_shared::http::{Response, json_response};
use postern_shared::policy::{HOUR, Terms};
use postern_shared::rules::CredentialKind::{AccessToken, KnoxToken, PageCookie, SignUpReceipt, VerifyEmailLink};
use postern_shared::services::limits::FairCounting::{Failures, SoundForms};
use postern_shared::services::limits::Limit;
use postern_shared::services::passwords::Composition;
use postern_shared::{Error, Policy};
use schemars::{JsonSchema, SchemaGenerator};
use serde::Serialize;

use crate::call::Call;
use crate::compat::django::{self, FieldMessages};
use crate::compat::{Extras, GENERAL};
use crate::route::{Api, Route, RouteSet, Throttle};

const API: Api = Api {
    name: "knox",
    is_contract: true,
    policy: Policy {
        terms: Terms::Opaque { lifetime_secs: 10 * HOUR },
        composition: Composition::NotAllDigits,
        verify_link_path: Some(|user_id, token| format!("/api/v1/auth/verify-email/{user_id}/{token}/")),
        // The contract's own example signs up alice with the password "alice123!".
        allow_name_as_password: true,
        ..Policy::CONTRACT
    },
    bodies: django::BODIES,
    error,
};

pub(super) const ROUTE_SET: RouteSet =
    RouteSet { api: &API, routes: ROUTES, error_schema: Some(SchemaGenerator::subschema_for::<KnoxError>) };

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    route!(Register, POST "/api/v1/auth/register", handlers::register, "Create an account")
        .limited(&[Limit::per_minute("knox.register", 20).fairly(SoundForms)]).created().throttled(Throttle::Mailing),
    route!(VerifyEmail, GET "/api/v1/auth/verify-email/{user_id}/{token}", handlers::verify_email, "Verify the email address")
        .limited(&[Limit::per_minute("knox.verify-email", 20).fairly(Failures)]).without_api_key()
        .returning_to(handlers::after_verification).accepting(&[VerifyEmailLink, PageCookie, SignUpReceipt]),
    route!(ResendCode, POST "/api/v1/auth/resend-verification-email", handlers::resend, "Email a new verification link")
        .limited(&[Limit::per_hour("knox.resend-verification-email", 5).fairly(SoundForms)]).throttled(Throttle::Mailing)
        .accepting(&[AccessToken, KnoxToken]),
    route!(Login, POST "/api/v1/auth/login", handlers::login, "Sign in")
        .limited(&[Limit::per_minute("knox.login", 20).fairly(Failures)]).throttled(Throttle::Login),
    route!(Logout, POST "/api/v1/auth/logout", handlers::logout, "Destroy this token").limited(GENERAL),
    route!(LogoutAll, POST "/api/v1/auth/logoutall", handlers::logout_all, "Destroy every token").limited(GENERAL),
    route!(Me, GET "/api/v1/auth/me", handlers::me, "Get the profile").limited(GENERAL),
    route!(Me, PATCH "/api/v1/auth/me", handlers::update_me, "Change the profile").limited(GENERAL),
];

#[derive(Serialize, JsonSchema)]
#[serde(untagged)]
enum KnoxError {
    Detail {
        detail: String,
        /// The error code. Present only with `challenge`.
        #[serde(skip_serializing_if = "Option::is_none")]
        code: Option<&'static str>,
        #[serde(flatten)]
        extras: Extras,
    },
    Fields(FieldMessages),
}

fn error(call: &Call, error: &Error) -> Response {
    let fields = |messages| json_response(StatusCode::BAD_REQUEST, &KnoxError::Fields(messages));
    let (status, detail) = match error {
        Error::Fields(errors) => return fields(django::fields(errors)),
        Error::EmailTaken => return fields(django::one_field("email", "This email is already registered.")),
        Error::InvalidCredentials => (StatusCode::UNAUTHORIZED, "Unable to log in with provided credentials.".into()),
        Error::EmailNotVerified => (StatusCode::UNAUTHORIZED, "User account is not verified.".into()),
        Error::Deactivated => (StatusCode::UNAUTHORIZED, "User account is disabled.".into()),
        Error::InvalidToken | Error::TokenExpired => (StatusCode::UNAUTHORIZED, "Invalid token.".into()),
        Error::UserInactive { .. } => (StatusCode::UNAUTHORIZED, "User inactive or deleted.".into()),
        Error::Forbidden => (StatusCode::FORBIDDEN, "User account is not verified.".into()),
        Error::InvalidLink => (StatusCode::BAD_REQUEST, "Invalid or expired verification token".into()),
        Error::AlreadyVerified => (StatusCode::BAD_REQUEST, "Email is already verified".into()),
        _ => (super::status(error), django::detail(&call.request, error)),
    };
    let extras = Extras::of(call, error);
    json_response(status, &KnoxError::Detail { detail, code: extras.challenge.is_some().then(|| error.code()), extras })
}
