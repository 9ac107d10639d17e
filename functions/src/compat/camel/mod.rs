//! The contract that imitates an Express-style API with camelCase fields.

mod handlers;

use http::StatusCode;
use postern_shared::http::{Response, json_response};
use postern_shared::policy::{DAY, MINUTE, Rotation, Terms};
use postern_shared::rules::CredentialKind::{RefreshToken, ResetPasswordLink, VerifyEmailLink};
use postern_shared::services::limits::FairCounting::{Failures, SoundForms};
use postern_shared::services::limits::Limit;
use postern_shared::services::passwords::Composition;
use postern_shared::{Error, Policy};
use schemars::{JsonSchema, SchemaGenerator};
use serde::Serialize;

use crate::call::{BodyFormat, Call};
use crate::compat::{Extras, GENERAL};
use crate::route::{Api, Route, RouteSet, Throttle};

const API: Api = Api {
    name: "camel",
    is_contract: true,
    policy: Policy {
        terms: Terms::Jwt { access_secs: 15 * MINUTE, refresh_secs: 7 * DAY, rotation: Rotation::Within(10) },
        composition: Composition::MixedCaseAndDigit,
        login_needs_verified_email: false,
        password_change_keeps_session: false,
        ..Policy::CONTRACT
    },
    bodies: BodyFormat::JSON,
    error,
};

pub(super) const ROUTE_SET: RouteSet =
    RouteSet { api: &API, routes: ROUTES, error_schema: Some(SchemaGenerator::subschema_for::<CamelError>) };

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    route!(Register, POST "/api/v1/auth/register", handlers::register, "Create an account and sign in")
        .limited(&[Limit::per_minute("camel.register", 10).fairly(SoundForms)]).created().throttled(Throttle::Mailing),
    route!(Login, POST "/api/v1/auth/login", handlers::login, "Sign in")
        .limited(&[Limit::per_minute("camel.login", 10).fairly(Failures)]).throttled(Throttle::Login),
    route!(RefreshToken, POST "/api/v1/auth/refresh", handlers::refresh, "Exchange a refresh token")
        .limited(GENERAL).counted_by(handlers::credential).accepting(&[RefreshToken]),
    route!(Logout, POST "/api/v1/auth/logout", handlers::logout, "End the session")
        .limited(GENERAL).counted_by(handlers::credential).accepting(&[RefreshToken]),
    route!(Me, GET "/api/v1/auth/me", handlers::me, "Get the profile")
        .limited(GENERAL),
    route!(ChangePassword, POST "/api/v1/auth/change-password", handlers::change_password, "Change the password")
        .limited(&[Limit::per_minute("camel.change-password", 10).fairly_per_session()]),
    route!(LogoutAll, POST "/api/v1/auth/logout-all", handlers::logout_all, "End every session")
        .limited(GENERAL),
    route!(ForgotPassword, POST "/api/v1/auth/forgot-password", handlers::forgot_password, "Email a reset link")
        .limited(&[Limit::per_minute("camel.forgot-password", 10).fairly(SoundForms)]).throttled(Throttle::Mailing),
    route!(ResetPassword, POST "/api/v1/auth/reset-password", handlers::reset_password, "Set a new password")
        .limited(&[Limit::per_minute("camel.reset-password", 10).fairly(Failures)]).accepting(&[ResetPasswordLink]),
    route!(VerifyEmail, POST "/api/v1/auth/verify-email", handlers::verify_email, "Verify the email address")
        .limited(&[Limit::per_minute("camel.verify-email", 10).fairly(Failures)]).accepting(&[VerifyEmailLink]),
];

#[derive(Serialize, JsonSchema)]
struct CamelError {
    success: bool,
    message: String,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    errors: Vec<String>,
    code: &'static str,
    #[serde(flatten)]
    extras: Extras,
}

fn error(call: &Call, error: &Error) -> Response {
    let (status, message) = match error {
        Error::EmailTaken => (StatusCode::CONFLICT, "User already exists".into()),
        Error::Deactivated => (StatusCode::FORBIDDEN, error.to_string()),
        Error::WrongPassword => (error.status(), "Current password incorrect".into()),
        _ => (super::status(error), error.to_string()),
    };
    let errors = if let Error::Fields(fields) = error { fields.sentences() } else { Vec::new() };
    json_response(
        status,
        &CamelError { success: false, message, errors, code: error.code(), extras: Extras::of(call, error) },
    )
}
