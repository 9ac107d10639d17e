//! The routes that people visit in a browser: the account pages under `/account/`, the redirects to and from a
//! provider, and OAuth's own pages.
//!
//! Only passkeys need JavaScript. A GET changes nothing, except where OAuth requires it to.

mod oauth;
mod settings;
mod sign_in;

use postern_shared::http::Response;
use postern_shared::rules::CredentialKind::*;
use postern_shared::{Error, Policy, Result};

use self::oauth::{authorize, device, end_session};
use self::settings::{factors, identities, reauthentication};
pub(crate) use self::sign_in::links::{verification_prompt, verification_return_url};
use self::sign_in::{links, methods, providers, second_factor, sign_up};
use crate::call::{Anyone, BodyFormat, Call};
use crate::html::layout::Card;
use crate::html::visit::Visit;
use crate::html::{access, double_click, errors, provider_redirect, return_to, session};
use crate::route::{Api, Route, RouteSet, Throttle};
use crate::{limits, views};

pub(crate) const API: Api = Api {
    name: "pages",
    is_contract: false,
    policy: Policy { issues_page_token: true, ..Policy::NATIVE },
    bodies: BodyFormat::JSON,
    error,
};

pub(crate) const ROUTE_SET: RouteSet = RouteSet { api: &API, routes: ROUTES, error_schema: None };

/// Declares a page's route. Its summary is empty, because pages are not in the OpenAPI files.
macro_rules! page {
    ($method:ident $path:literal, $handler:path $(, $limits:expr)?) => {
        route!(Pages, $method $path, $handler, "")
            .identifying_by(access::cookie_kinds).counted_by(access::credential)$(.limited($limits))?
    };
}

/// Declares a POST that changes something. It runs only once if the same form is posted twice.
macro_rules! action {
    ($path:literal, $handler:path, $limits:expr) => {{
        async fn once(call: &Call, _: Anyone, (): ()) -> Result<Response> {
            double_click::once(call, Box::pin(async { $handler(call, call.identity().await?, ()).await })).await
        }
        page!(POST $path, once, $limits).returning_to(return_to::return_to_field)
    }};
}

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    page!(GET "/account/verify", links::verify_page)
        .returning_to(links::after_verification).accepting(&[VerifyEmailLink]),
    action!("/account/verify", links::verify, limits::VERIFY_EMAIL).accepting(&[VerifyEmailLink]),
    page!(GET "/account/forgot", links::forgot_page),
    action!("/account/forgot", links::forgot, limits::FORGOT_PASSWORD).throttled(Throttle::Mailing),
    page!(GET "/account/reset", links::reset_page).returning_to(links::after_reset).accepting(&[ResetPasswordLink]),
    action!("/account/reset", links::reset, limits::RESET_PASSWORD).accepting(&[ResetPasswordLink]),
    page!(GET "/account/confirm-email", links::confirm_email_page)
        .returning_to(links::after_email_change).accepting(&[ConfirmEmailLink]),
    action!("/account/confirm-email", links::confirm_email, limits::CONFIRM_EMAIL_CHANGE)
        .accepting(&[ConfirmEmailLink]),

    page!(GET "/account/sign-up", sign_up::page),
    action!("/account/sign-up", sign_up::submit, limits::REGISTER).throttled(Throttle::Mailing),
    action!("/account/verify-code", sign_up::verify_code, limits::VERIFY_EMAIL).accepting(&[VerificationCode]),
    page!(GET "/account/resend", sign_up::resend_page),
    action!("/account/resend", sign_up::resend, limits::RESEND_CODE).throttled(Throttle::Mailing),

    page!(GET "/account/sign-in", methods::page),
    action!("/account/sign-in", methods::with_password, limits::LOGIN).throttled(Throttle::Login),
    action!("/account/second-factor", methods::with_second_factor, limits::SECOND_FACTOR)
        .accepting(&[SecondFactorChallenge]),
    page!(POST "/account/other-code", second_factor::switch, limits::SECOND_FACTOR),
    action!("/account/enroll", methods::with_new_app, limits::SECOND_FACTOR).accepting(&[EnrolmentChallenge]),
    page!(POST "/account/passkey-challenge", methods::passkey_challenge, limits::PASSKEY_LOGIN),
    action!("/account/passkey-sign-in", methods::with_passkey, limits::PASSKEY_LOGIN)
        .accepting(&[PasskeyLoginChallenge]),
    page!(GET "/account/email-code", methods::email_code_page),
    action!("/account/email-code", methods::send_email_code, limits::EMAIL_CODE).throttled(Throttle::Mailing),
    action!("/account/email-code-verify", methods::with_email_code, limits::EMAIL_CODE_VERIFY).accepting(&[SignInCode]),

    route!(Providers, GET "/auth/providers/{name}/start", providers::start, "")
        .without_api_key().limited(limits::PROVIDERS).returning_to(return_to::return_to_field).accepting(&[ProviderTicket]),
    route!(Providers, POST "/auth/providers/{name}/callback", providers::posted_callback, "")
        .without_api_key().limited(limits::PROVIDERS),
    route!(Providers, GET "/auth/providers/{name}/callback", providers::callback, "")
        .without_api_key().counted_by(access::credential).limited(limits::PROVIDER_LOGIN)
        .returning_to(providers::return_url_in_state).accepting(&[ProviderState, PageCookie]),
    page!(GET "/account/second-factor", providers::second_factor_page).accepting(&[ProviderStep]),
    page!(GET "/account/enroll", providers::enrolment_page, limits::SECOND_FACTOR).accepting(&[ProviderStep]),
    page!(GET "/account/provider-finish", providers::finish_page).accepting(&[ProviderStep]),
    action!("/account/provider-finish", providers::finish, limits::PROVIDER_LOGIN)
        .accepting(&[UnfinishedSignInChallenge]),

    route!(Authorize, GET "/oauth2/authorize", authorize::page, "").without_api_key().limited(limits::AUTHORIZE)
        .accepting(&[PageCookie, IdToken]),
    route!(Authorize, POST "/oauth2/authorize", authorize::as_get, "").without_api_key().limited(limits::AUTHORIZE),
    route!(EndSession, GET "/logout", end_session::page, "").without_api_key().limited(limits::AUTHORIZE)
        .accepting(&[PageCookie, RefreshToken, IdToken]),
    route!(EndSession, POST "/logout", end_session::submit, "").without_api_key().limited(limits::AUTHORIZE)
        .accepting(&[PageCookie, RefreshToken, IdToken]),
    action!("/account/consent", authorize::decide, limits::CONSENT),
    page!(GET "/account/device", device::page),
    page!(POST "/account/device", device::look_up, limits::USER_CODE).returning_to(device::return_url),
    action!("/account/device-consent", device::decide, limits::USER_CODE),
    action!("/account/disconnect", settings::page::withdraw_consent, limits::SESSIONS),

    page!(GET "/account", settings::page::home),
    page!(GET "/account/settings", settings::page::view, limits::SESSIONS),
    action!("/account/profile", settings::page::save_profile, limits::UPDATE_ME),
    action!("/account/password", settings::page::change_password, limits::CHANGE_PASSWORD),
    action!("/account/email", settings::page::change_email, limits::CHANGE_EMAIL),
    action!("/account/revoke", settings::page::revoke, limits::SESSIONS),
    action!("/account/sign-out", session::sign_out, limits::LOGOUT).accepting(&[RefreshToken]),
    action!("/account/sign-out-all", settings::page::sign_out_everywhere, limits::LOGOUT_ALL),
    action!("/account/delete", settings::page::delete, limits::DELETE_ACCOUNT),

    page!(GET "/account/confirm", reauthentication::page, limits::SESSIONS),
    action!("/account/confirm", reauthentication::send_code, limits::REAUTHENTICATE),
    action!("/account/confirm-code", reauthentication::with_code, limits::REAUTHENTICATE)
        .accepting(&[ReauthenticationChallenge]),
    action!("/account/confirm-passkey", reauthentication::with_passkey, limits::REAUTHENTICATE)
        .accepting(&[PasskeyLoginChallenge]),

    action!("/account/link", identities::link, limits::IDENTITIES),
    action!("/account/unlink", identities::unlink, limits::IDENTITIES),

    action!("/account/totp-enroll", factors::enroll_totp, limits::TOTP),
    page!(GET "/account/totp-setup", factors::totp_setup_page, limits::SESSIONS),
    action!("/account/totp-confirm", factors::confirm_totp, limits::TOTP),
    action!("/account/recovery-codes", factors::renew_recovery_codes, limits::TOTP),
    action!("/account/totp-disable", factors::disable_totp, limits::TOTP),
    page!(POST "/account/passkey-options", factors::passkey_options, limits::PASSKEYS),
    action!("/account/passkey-add", factors::add_passkey, limits::PASSKEYS).accepting(&[PasskeyRegistrationChallenge]),
    action!("/account/passkey-rename", factors::rename_passkey, limits::PASSKEYS),
    action!("/account/passkey-remove", factors::remove_passkey, limits::PASSKEYS),
];

/// Responds to an error that no form has shown beside its fields, usually with an error page.
fn error(call: &Call, error: &Error) -> Response {
    // The passkey script fetches its options as JSON, and needs any error as JSON too.
    if call.request.header(http::header::ACCEPT) == Some("application/json") {
        return views::error(call, error);
    }
    let visit = Visit::new(call);
    let (title, lead) = match error {
        error if errors::means_signed_out(error) => return visit.redirect("sign-in", &[]),
        Error::ProviderRequired(provider) => return provider_redirect::sso_redirect_page(&visit, provider),
        Error::NotFound | Error::MethodNotAllowed { .. } => ("Page not found", "This page does not exist.".into()),
        Error::OriginRefused => {
            ("This form has expired", "Go back, reload the page and try again. Cookies must be allowed.".into())
        }
        Error::Oauth { description, .. } => ("This request cannot be completed", format!("{description}.")),
        Error::InvalidChallenge => ("This attempt has expired", "Please start again.".into()),
        Error::RateLimited { .. } => ("Too many attempts", errors::error_message(error)),
        _ => ("Something went wrong", format!("{} (reference {})", errors::error_message(error), call.request.id)),
    };
    let mut page = Card::new(title, lead).back_to_sign_in(&visit).show(&visit);
    *page.status_mut() = error.status();
    page
}
