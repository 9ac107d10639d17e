//! The contract that imitates Django REST framework with Simple JWT.

mod errors;
mod handlers;

use chrono::TimeDelta;
use postern_shared::Policy;
use postern_shared::policy::{DAY, HOUR, Rotation, Terms};
use postern_shared::rules::CredentialKind::{RefreshToken, ResetPasswordLink, VerifyEmailLink};
use postern_shared::services::limits::FairCounting::{Failures, SoundForms};
use postern_shared::services::limits::Limit;
use postern_shared::services::passwords::Composition;
use schemars::SchemaGenerator;

use crate::compat::{GENERAL, django};
use crate::route::{Api, Route, RouteSet, Throttle};

const API: Api = Api {
    name: "simplejwt",
    is_contract: true,
    policy: Policy {
        terms: Terms::Jwt { access_secs: HOUR, refresh_secs: 7 * DAY, rotation: Rotation::Within(10) },
        composition: Composition::MixedCaseAndDigit,
        refuse_similar_passwords: true,
        integer_ids: true,
        reset_link_lifetime: TimeDelta::hours(24),
        ..Policy::CONTRACT
    },
    bodies: django::BODIES,
    error: errors::respond,
};

pub(super) const ROUTE_SET: RouteSet =
    RouteSet { api: &API, routes: ROUTES, error_schema: Some(SchemaGenerator::subschema_for::<errors::Body>) };

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    route!(Register, POST "/api/v1/auth/register", handlers::register, "Create an account")
        .limited(&[Limit::per_minute("simplejwt.register", 5).fairly(SoundForms)]).created().throttled(Throttle::Mailing),
    route!(Login, POST "/api/v1/auth/login", handlers::login, "Sign in")
        .limited(&[Limit::per_minute("simplejwt.login", 5).fairly(Failures)]).throttled(Throttle::Login),
    route!(Logout, POST "/api/v1/auth/logout", handlers::logout, "End the session")
        .limited(GENERAL).accepting(&[RefreshToken]),
    route!(VerifyEmail, POST "/api/v1/auth/verify-email", handlers::verify_email, "Verify the email address")
        .limited(&[Limit::per_minute("simplejwt.verify-email", 3).fairly(Failures)]).accepting(&[VerifyEmailLink]),
    route!(ResendCode, POST "/api/v1/auth/resend-verification", handlers::resend, "Email a new verification link")
        .limited(&[Limit::per_minute("simplejwt.resend-verification", 3).fairly(SoundForms)]).throttled(Throttle::Mailing),
    route!(ForgotPassword, POST "/api/v1/auth/password-reset", handlers::forgot_password, "Email a reset link")
        .limited(&[Limit::per_minute("simplejwt.password-reset", 3).fairly(SoundForms)]).throttled(Throttle::Mailing),
    route!(ResetPassword, POST "/api/v1/auth/password-reset-confirm", handlers::reset_password, "Set a new password")
        .limited(&[Limit::per_minute("simplejwt.password-reset-confirm", 3).fairly(Failures)])
        .accepting(&[ResetPasswordLink]),
    route!(VerifyToken, GET "/api/v1/auth/verify-token", handlers::verify_token, "Check an access token")
        .limited(GENERAL),
    route!(RefreshToken, POST "/api/v1/auth/refresh-token", handlers::refresh, "Exchange a refresh token")
        .limited(GENERAL).counted_by(handlers::credential).accepting(&[RefreshToken]),
];
