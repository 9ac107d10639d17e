//! The native API and its route list.

mod admin;
mod admin_create;
mod change_email;
mod change_password;
mod delete_account;
mod discovery;
mod email_code;
mod forgot_password;
mod health;
mod identities;
mod info;
mod jwks;
mod login;
mod logout;
mod me;
mod passkeys;
mod providers;
mod reauthenticate;
mod refresh_token;
mod register;
mod resend_code;
mod reset_password;
mod second_factor;
mod sessions;
mod totp;
mod verify_email;

use postern_shared::Policy;
use postern_shared::http::ErrorBody;
use postern_shared::rules::CredentialKind::*;
use schemars::SchemaGenerator;

use crate::call::BodyFormat;
use crate::route::{Api, Route, RouteSet, Throttle};
use crate::{limits, views};

pub(crate) const API: Api =
    Api { name: "native", is_contract: false, policy: Policy::NATIVE, bodies: BodyFormat::JSON, error: views::error };

pub(crate) const ROUTE_SET: RouteSet =
    RouteSet { api: &API, routes: ROUTES, error_schema: Some(SchemaGenerator::subschema_for::<ErrorBody>) };

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    route!(Info, GET "/", info::welcome, "Say that the API is running").without_api_key(),
    route!(Info, GET "/api", info::index, "List the entry points").without_api_key(),
    route!(Info, GET "/openapi.json", info::description, "Describe the API").without_api_key(),
    route!(Health, GET "/health", health::check, "Check the database").without_api_key(),
    route!(Jwks, GET "/.well-known/jwks.json", jwks::key_set, "Get the keys that verify access tokens").without_api_key(),
    route!(Jwks, GET "/.well-known/openid-configuration", discovery::discovery, "Describe the OpenID provider").without_api_key(),
    route!(Jwks, GET "/.well-known/oauth-authorization-server", discovery::discovery, "The same, for OAuth").without_api_key(),

    route!(Register, POST "/auth/register", register::register, "Create an account and email a code")
        .limited(limits::REGISTER).created().throttled(Throttle::Mailing),
    route!(VerifyEmail, POST "/auth/verify-email", verify_email::verify, "Verify by `email` and `code`, or `token`")
        .limited(limits::VERIFY_EMAIL).accepting(&[VerificationCode, VerifyEmailLink]),
    route!(ResendCode, POST "/auth/resend-code", resend_code::resend, "Email a new verification code")
        .limited(limits::RESEND_CODE).throttled(Throttle::Mailing),
    route!(Login, POST "/auth/login", login::login, "Sign in with a password")
        .limited(limits::LOGIN).throttled(Throttle::Login),
    route!(RefreshToken, POST "/auth/refresh-token", refresh_token::refresh, "Exchange a refresh token")
        .limited(limits::REFRESH_TOKEN).counted_by(refresh_token::credential).accepting(&[RefreshToken]),
    route!(Logout, POST "/auth/logout", logout::logout, "End the session of an access or refresh token")
        .limited(limits::LOGOUT).counted_by(logout::credential).accepting(&[AccessToken, KnoxToken, RefreshToken]),
    route!(LogoutAll, POST "/auth/logout-all", logout::everywhere, "End every session")
        .limited(limits::LOGOUT_ALL),
    route!(VerifyToken, GET "/auth/verify-token", me::verify_token, "Check an access token and its session")
        .limited(limits::VERIFY_TOKEN),
    route!(Me, GET "/auth/me", me::show, "Get the profile")
        .limited(limits::ME),
    route!(Me, PATCH "/auth/me", me::update, "Change the profile")
        .limited(limits::UPDATE_ME),
    route!(ChangePassword, POST "/auth/change-password", change_password::change, "Change the password")
        .limited(limits::CHANGE_PASSWORD),
    route!(ForgotPassword, POST "/auth/forgot-password", forgot_password::forgot, "Email a reset link")
        .limited(limits::FORGOT_PASSWORD).throttled(Throttle::Mailing),
    route!(ResetPassword, POST "/auth/reset-password", reset_password::reset, "Set a password with a reset link")
        .limited(limits::RESET_PASSWORD).accepting(&[ResetPasswordLink]),
    route!(ChangeEmail, POST "/auth/change-email", change_email::request, "Send a link to a new email address")
        .limited(limits::CHANGE_EMAIL),
    route!(ConfirmEmailChange, POST "/auth/confirm-email-change", change_email::confirm, "Confirm the new email address")
        .limited(limits::CONFIRM_EMAIL_CHANGE).accepting(&[ConfirmEmailLink]),
    route!(DeleteAccount, POST "/auth/delete-account", delete_account::delete, "Delete the account")
        .limited(limits::DELETE_ACCOUNT),
    route!(Sessions, GET "/auth/sessions", sessions::list, "List the sessions")
        .limited(limits::SESSIONS),
    route!(Sessions, DELETE "/auth/sessions/{id}", sessions::revoke, "End one session")
        .limited(limits::SESSIONS),

    route!(Totp, POST "/auth/totp/enroll", totp::enroll, "Start setting up an authenticator app")
        .limited(limits::TOTP),
    route!(Totp, POST "/auth/totp/confirm", totp::confirm, "Turn the app on and get recovery codes")
        .limited(limits::TOTP),
    route!(Totp, POST "/auth/totp/recovery-codes", totp::renew_recovery_codes, "Replace the recovery codes")
        .limited(limits::TOTP),
    route!(Totp, POST "/auth/totp/disable", totp::disable, "Turn the app off")
        .limited(limits::TOTP),
    route!(SecondFactor, POST "/auth/second-factor", second_factor::complete, "Finish a login with a code")
        .limited(limits::SECOND_FACTOR).accepting(&[SecondFactorChallenge]),
    route!(SecondFactor, POST "/auth/second-factor/enroll", second_factor::enroll, "Start setting up a required authenticator app")
        .limited(limits::SECOND_FACTOR).accepting(&[EnrolmentChallenge]),
    route!(SecondFactor, POST "/auth/second-factor/confirm", second_factor::confirm, "Turn the required app on and finish the sign-in")
        .limited(limits::SECOND_FACTOR).accepting(&[EnrolmentChallenge]),
    route!(Passkeys, GET "/auth/passkeys", passkeys::list, "List the passkeys")
        .limited(limits::PASSKEYS),
    route!(Passkeys, POST "/auth/passkeys/register/start", passkeys::start_registration, "Start adding a passkey")
        .limited(limits::PASSKEYS),
    route!(Passkeys, POST "/auth/passkeys/register/finish", passkeys::finish_registration, "Add the passkey")
        .limited(limits::PASSKEYS).created().accepting(&[PasskeyRegistrationChallenge]),
    route!(Passkeys, POST "/auth/passkeys/login/start", passkeys::start_login, "Start signing in with a passkey")
        .limited(limits::PASSKEY_LOGIN),
    route!(Passkeys, POST "/auth/passkeys/login/finish", passkeys::finish_login, "Sign in with the passkey")
        .limited(limits::PASSKEY_LOGIN).accepting(&[PasskeyLoginChallenge]),
    route!(Passkeys, PATCH "/auth/passkeys/{id}", passkeys::rename, "Rename a passkey")
        .limited(limits::PASSKEYS),
    route!(Passkeys, POST "/auth/passkeys/{id}/remove", passkeys::remove, "Remove a passkey")
        .limited(limits::PASSKEYS),
    route!(EmailCode, POST "/auth/email-code", email_code::send, "Email a sign-in code, if `EMAIL_CODE_LOGIN` is on")
        .limited(limits::EMAIL_CODE).throttled(Throttle::Mailing),
    route!(EmailCode, POST "/auth/email-code/verify", email_code::sign_in, "Sign in with an emailed code")
        .limited(limits::EMAIL_CODE_VERIFY).accepting(&[SignInCode]),
    route!(Reauthenticate, POST "/auth/reauthenticate/send-code", reauthenticate::send_code, "Email a code for reauthenticating")
        .limited(limits::REAUTHENTICATE),
    route!(Reauthenticate, POST "/auth/reauthenticate/code", reauthenticate::by_code, "Reauthenticate with an emailed code")
        .limited(limits::REAUTHENTICATE).accepting(&[ReauthenticationChallenge]),
    route!(Reauthenticate, POST "/auth/reauthenticate/passkey", reauthenticate::by_passkey, "Reauthenticate with a passkey")
        .limited(limits::REAUTHENTICATE).accepting(&[PasskeyLoginChallenge]),

    route!(Providers, GET "/auth/providers", providers::list, "List the providers that one can sign in with")
        .limited(limits::PROVIDERS),
    route!(Providers, POST "/auth/providers/{name}/nonce", providers::nonce, "Get a nonce for a provider's SDK")
        .limited(limits::PROVIDERS),
    route!(Providers, POST "/auth/providers/{name}/token", providers::sign_in, "Sign in with a provider's ID token")
        .limited(limits::PROVIDER_LOGIN).accepting(&[ProviderNonce]),
    route!(Providers, POST "/auth/providers/finish", providers::finish, "Add what a first sign-in still needs")
        .limited(limits::PROVIDER_LOGIN).accepting(&[UnfinishedSignInChallenge]),
    route!(Providers, POST "/auth/providers/{name}/link", identities::link, "Link the identity in an ID token")
        .limited(limits::IDENTITIES).accepting(&[ProviderNonce]),
    route!(Providers, POST "/auth/providers/{name}/reauthenticate", identities::reauthenticate, "Reauthenticate with an ID token")
        .limited(limits::REAUTHENTICATE).accepting(&[ProviderNonce]),
    route!(Providers, POST "/auth/providers/{name}/link-url", identities::start_linking, "Start linking in a browser")
        .limited(limits::IDENTITIES),
    route!(Identities, POST "/auth/identities", identities::finish_linking, "Link the identity that the browser proved")
        .limited(limits::IDENTITIES).accepting(&[IdentityProof]),
    route!(Identities, GET "/auth/identities", identities::list, "List the linked identities")
        .limited(limits::SESSIONS),
    route!(Identities, POST "/auth/identities/{id}/remove", identities::unlink, "Unlink an identity")
        .limited(limits::IDENTITIES),

    route!(Admin, GET "/admin/users", admin::list, "List users, or find one").limited(limits::ADMIN),
    route!(Admin, POST "/admin/users", admin_create::create, "Create a user with a verified email address")
        .limited(limits::ADMIN).created(),
    route!(Admin, POST "/admin/invitations", admin_create::invite, "Create a user, and email them an invitation")
        .limited(limits::ADMIN).created(),
    route!(Admin, GET "/admin/users/{id}", admin::show, "Get a user").limited(limits::ADMIN),
    route!(Admin, PATCH "/admin/users/{id}", admin::update, "Change a user's rights or data, or remove factors")
        .limited(limits::ADMIN),
    route!(Admin, DELETE "/admin/users/{id}", admin::delete, "Delete a user").limited(limits::ADMIN),
    route!(Admin, POST "/admin/users/{id}/logout-all", admin::log_out, "End a user's sessions").limited(limits::ADMIN),
    route!(Admin, POST "/admin/users/{id}/send-reset", admin::send_reset, "Email a user a reset link").limited(limits::ADMIN),
];
