//! The sign-in form.

use postern_shared::Error;
use postern_shared::flows::accounts::Email;
use postern_shared::flows::identities::ProviderList;
use postern_shared::http::Response;

use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::provider_button::ProviderButton;
use crate::html::visit::{CHANGE, Visit};

pub fn sign_in_card(visit: &Visit, providers: &ProviderList) -> Response {
    let label = if visit.call.cx.requires("username") { "Email or username" } else { "Email" };
    let name =
        Input::text("email_or_username", label, "username webauthn").value(visit.email().as_ref().map(Email::as_str));
    let mut password = Input::password("password", "Password");
    if providers.0.iter().any(|provider| !provider.domains.is_empty()) {
        password = password.skippable().hint("Leave it empty if your organisation has its own sign-in.");
    }
    let inputs = [name, password];
    let passkey = HtmlForm::new(visit, "passkey-sign-in", "Sign in with a passkey", []).styled("secondary");
    let mut card = Card::new("Sign in", "")
        .providers(ProviderButton::all(visit, providers, "Sign in"))
        .form(HtmlForm::new(visit, "sign-in", "Sign in", inputs))
        .form(passkey.through_passkey("get", visit.path("passkey-challenge")));
    if visit.refusal == Some(Error::EmailNotVerified) {
        card = card.link("", "Send a new verification code", visit.url_with_email("resend", &[]));
    }
    if visit.call.settings().email_code_login {
        card = card.link("", "Email me a sign-in code", visit.url_with_email("email-code", CHANGE));
    }
    card = card.link("", "Forgot your password?", visit.url_with_email("forgot", &[]));
    if !visit.call.settings().by_invitation {
        card = card.link("New here?", "Create an account", visit.url_with_email("sign-up", &[]));
    }
    card.show(visit)
}
