//! The contract that imitates a Flask API with Flask-JWT-Extended.

mod handlers;

use http::StatusCode;
use postern_shared::http::{Response, json_response};
use postern_shared::policy::{DAY, HOUR, Rotation, Terms};
use postern_shared::rules::CredentialKind::{AccessToken, KnoxToken, RefreshToken};
use postern_shared::services::limits::FairCounting::{Failures, SoundForms};
use postern_shared::services::limits::{Limit, Per};
use postern_shared::services::passwords::Composition;
use postern_shared::{Error, Policy};
use schemars::{JsonSchema, SchemaGenerator};
use serde::Serialize;

use crate::call::{BodyFormat, Call};
use crate::compat::Extras;
use crate::route::{Api, Route, RouteSet, Throttle};

const API: Api = Api {
    name: "flask",
    is_contract: true,
    policy: Policy {
        terms: Terms::Jwt { access_secs: HOUR, refresh_secs: 30 * DAY, rotation: Rotation::Never },
        composition: Composition::MixedCaseAndDigit,
        shortest_name: 2,
        login_needs_verified_email: false,
        integer_ids: true,
        ..Policy::CONTRACT
    },
    bodies: BodyFormat::JSON,
    error,
};

pub(super) const ROUTE_SET: RouteSet =
    RouteSet { api: &API, routes: ROUTES, error_schema: Some(SchemaGenerator::subschema_for::<FlaskError>) };

/// The contract's default rate limits. As in Flask-Limiter, each route has its own count.
macro_rules! general {
    ($route:literal) => {
        &[
            Limit::per_hour(concat!("flask.", $route, ".hour"), 50).lenient().fairly_per_session(),
            Limit::per_day(concat!("flask.", $route, ".day"), 200).lenient().fairly_per_session(),
        ]
    };
}

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    route!(Health, GET "/api/health", handlers::health, "Say that the API is running").without_api_key(),
    route!(Health, GET "/api/status", handlers::status, "Check the database").without_api_key(),
    route!(Register, POST "/api/auth/register", handlers::register, "Create an account and sign in")
        .limited(&[Limit::per_minute("flask.register", 5).fairly(SoundForms)]).created().throttled(Throttle::Mailing),
    route!(Login, POST "/api/auth/login", handlers::login, "Sign in")
        .limited(&[Limit::per_minute("flask.login", 10).fairly(Failures)]).throttled(Throttle::Login),
    route!(RefreshToken, POST "/api/auth/refresh", handlers::refresh, "Get an access token for a refresh token")
        .limited(&[Limit::per_minute("flask.refresh", 20).fairly_per_session()]).counted_by(handlers::credential)
        .accepting(&[RefreshToken]),
    route!(Me, GET "/api/auth/me", handlers::me, "Get the profile")
        .limited(general!("me")),
    route!(ChangePassword, POST "/api/auth/change-password", handlers::change_password, "Change the password")
        .limited(&[Limit::per_minute("flask.change-password", 5).by(Per::User)]),
    route!(Logout, POST "/api/auth/logout", handlers::logout, "End the access token's session")
        .limited(general!("logout")).accepting(&[AccessToken, KnoxToken]),
    route!(Logout, POST "/api/auth/logout/refresh", handlers::logout_refresh, "End the refresh token's session")
        .limited(general!("logout-refresh")).counted_by(handlers::credential).accepting(&[RefreshToken]),
];

#[derive(Serialize, JsonSchema)]
struct FlaskError {
    error: &'static str,
    message: String,
    details: Vec<String>,
    #[serde(flatten)]
    extras: Extras,
}

fn error(call: &Call, error: &Error) -> Response {
    let (status, kind) = match error {
        Error::Fields(fields) if !fields.empty_body => (error.status(), "validation_error"),
        Error::Fields(_) | Error::MalformedBody(_) | Error::BodyTooLarge => (error.status(), "invalid_request"),
        Error::InvalidCredentials | Error::WrongPassword => (error.status(), "invalid_credentials"),
        Error::TokenMissing => (error.status(), "authorization_required"),
        Error::TokenExpired | Error::InvalidRefreshToken { expired: true } => (error.status(), "token_expired"),
        Error::InvalidToken | Error::InvalidRefreshToken { expired: false } => (error.status(), "invalid_token"),
        Error::UserInactive { deleted: true } => (StatusCode::NOT_FOUND, "user_not_found"),
        Error::UserInactive { deleted: false } | Error::Deactivated => (StatusCode::FORBIDDEN, "account_inactive"),
        Error::EmailTaken => (StatusCode::CONFLICT, "user_exists"),
        _ => (error.status(), error.code()),
    };
    let details = if let Error::Fields(fields) = error { fields.sentences() } else { Vec::new() };
    json_response(
        status,
        &FlaskError { error: kind, message: error.to_string(), details, extras: Extras::of(call, error) },
    )
}
