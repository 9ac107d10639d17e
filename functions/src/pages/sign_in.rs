//! Signing in: by password, passkey or mailed code, and then perhaps a second factor.

use postern_shared::flows::accounts::{Email, PasswordLink, Settled};
use postern_shared::flows::factors::{email_code, passkeys, totp};
use postern_shared::flows::identities::ProviderList;
use postern_shared::flows::sessions::{self, SessionTokens};
use postern_shared::http::{Envelope, Response};
use postern_shared::{Error, Result};

use super::html_form::{HtmlForm, Input};
use super::layout::Card;
use super::provider_buttons::{ProviderButton, providers_to_show};
use super::visit::{CHANGE, CsrfChecked, Visit, is_server_fault, posted};
use super::{first_sign_in, required_factor, second_factor, session};
use crate::call::{Anyone, Call};
use crate::forms::{Assertion, ChallengeAndCode, Credentials, EmailAndCode, EmailOnly};
use crate::views::{Ceremony, ceremony};

/// Ends an attempt to sign in: with a session, the next step, or the sign-in page and the reason. `done` names
/// whatever else it has achieved.
pub async fn admit(call: &Call, done: &str, admitted: Result<SessionTokens>) -> Result<Response> {
    let visit = || Visit::new(call).having_done(done);
    Ok(match admitted {
        Ok(grant) => {
            let onward = visit().onward();
            session::begin(call, &grant, onward).await
        }
        Err(Error::SecondFactorRequired { challenge }) => second_factor::card(&visit(), &challenge),
        Err(Error::EnrollmentRequired { challenge }) => required_factor::card(call, &challenge, done, None).await?,
        Err(Error::SignInUnfinished { challenge, .. }) => first_sign_in::card(&visit(), &challenge)?,
        // Without waiting for a store that has just failed.
        Err(error) if is_server_fault(&error) => return Err(error),
        Err(error) => {
            let providers = providers_to_show(call).await;
            sign_in_card(&Visit::refused_among(call, error, &providers)?, &providers)
        }
    })
}

/// [`admit`] after an address has been proved, which may have cost the account its password.
pub async fn admit_settled(call: &Call, done: &str, settled: Settled<Result<SessionTokens>>) -> Result<Response> {
    let Some(link) = &settled.password_link else { return admit(call, done, settled.outcome).await };
    // Setting the password signs in afresh, so any second factor is asked for then.
    let card = choose_password_card(&Visit::new(call), link);
    Ok(match settled.outcome {
        Ok(grant) => session::begin(call, &grant, card).await,
        Err(_) => card,
    })
}

pub fn choose_password_card(visit: &Visit, PasswordLink { email, token }: &PasswordLink) -> Response {
    let lead = format!(
        "{email} is verified. Someone else may have used it to sign up, so we removed the password that the account had."
    );
    Card::new("Choose your password", lead).form(HtmlForm::new_password(visit, token, email)).show(visit)
}

fn sign_in_card(visit: &Visit, providers: &ProviderList) -> Response {
    let label = if visit.call.cx.requires("username") { "Email or username" } else { "Email" };
    let name =
        Input::text("email_or_username", label, "username webauthn").value(visit.address().as_ref().map(Email::as_str));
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
        card = card.link("", "Send a new verification code", visit.url_with_address("resend", &[]));
    }
    if visit.call.settings().email_code_login {
        card = card.link("", "Mail me a sign-in code", visit.url_with_address("email-code", CHANGE));
    }
    card = card.link("", "Forgot your password?", visit.url_with_address("forgot", &[]));
    if !visit.call.settings().by_invitation {
        card = card.link("New here?", "Create an account", visit.url_with_address("sign-up", &[]));
    }
    card.show(visit)
}

pub async fn page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let providers = providers_to_show(call).await;
    session::continue_if_signed_in(call, |visit| sign_in_card(visit, &providers)).await
}

pub async fn with_password(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let attempt = async {
        let form: Credentials = posted(call)?;
        sessions::log_in(&call.cx, &form.email_or_username, &form.password).await
    };
    admit(call, "", attempt.await).await
}

pub async fn with_second_factor(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let attempt = async {
        let form: ChallengeAndCode = posted(call)?;
        totp::complete_login(&call.cx, &form.challenge, &form.code).await
    };
    match attempt.await {
        attempt @ (Ok(_) | Err(Error::InvalidChallenge)) => admit(call, "", attempt).await,
        Err(error) => Ok(second_factor::card_again(&Visit::refused(call, error)?)),
    }
}

pub async fn passkey_challenge(call: &Call, _: CsrfChecked, (): ()) -> Result<Envelope<Ceremony>> {
    passkeys::begin_login(&call.cx).map(ceremony)
}

pub async fn with_passkey(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let attempt = async {
        let form: Assertion = posted(call)?;
        passkeys::finish_login(&call.cx, &form.challenge, &form.credential).await
    };
    admit(call, "", attempt.await).await
}

fn ask_address_card(visit: &Visit) -> Response {
    Card::new("Sign in with a code", "We will mail you a 6-digit code.")
        .form(HtmlForm::new(visit, "email-code", "Send code", [Input::address(visit)]))
        .back_to_sign_in(visit)
        .show(visit)
}

fn email_code_card(visit: &Visit) -> Response {
    let Some(email) = visit.address().filter(|_| !visit.wants_change()) else { return ask_address_card(visit) };
    Card::new("Check your email", format!("If {email} has an account, we have sent it a code."))
        .form(
            HtmlForm::new(visit, "email-code-verify", "Sign in", [Input::digits("Code")]).with("email", email.as_str()),
        )
        .link("Wrong address?", "Change it", visit.url_with_address("email-code", CHANGE))
        .back_to_sign_in(visit)
        .show(visit)
}

pub async fn email_code_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    if call.settings().email_code_login { Ok(email_code_card(&Visit::new(call))) } else { Err(Error::NotFound) }
}

pub async fn send_email_code(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let sent = async {
        let EmailOnly { email } = posted(call)?;
        email_code::send(&call.cx, &email).await.map(|()| email)
    };
    match sent.await {
        Ok(email) => Ok(Visit::new(call).redirect("email-code", &[("email", email.as_str())])),
        Err(error) => Ok(ask_address_card(&Visit::refused(call, error)?)),
    }
}

pub async fn with_email_code(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let attempt = async {
        let form: EmailAndCode = posted(call)?;
        email_code::redeem(&call.cx, &form.email, &form.code).await
    };
    match attempt.await {
        Ok(settled) => admit_settled(call, "", settled).await,
        Err(error) => Ok(email_code_card(&Visit::refused(call, error)?)),
    }
}
