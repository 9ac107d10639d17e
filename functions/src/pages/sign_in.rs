//! Signing in: by password, passkey or mailed code, and then perhaps a second factor.

use postern_shared::flows::accounts::{Email, PasswordLink, SignInByEmail};
use postern_shared::flows::factors::{email_code, passkeys, totp};
use postern_shared::flows::identities::ProviderList;
use postern_shared::flows::sessions::{self, SignIn};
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

/// The page that follows an attempt to sign in: the way on with a session, the next step, or the sign-in form with the
/// reason. `done` names whatever else the request has achieved, for the banner.
pub async fn respond(call: &Call, done: &str, attempt: Result<SignIn>) -> Result<Response> {
    let visit = || Visit::new(call).having_done(done);
    match attempt {
        Ok(SignIn::Complete(tokens)) => {
            let onward = visit().onward();
            Ok(session::begin(call, &tokens, onward).await)
        }
        Ok(SignIn::NeedsSecondFactor { challenge }) => Ok(second_factor::card(&visit(), &challenge)),
        Ok(SignIn::NeedsEnrolment { challenge }) => required_factor::card(call, &challenge, done, None).await,
        Ok(SignIn::NeedsDetails { challenge, .. }) => first_sign_in::card(&visit(), &challenge),
        Ok(SignIn::Refused(error)) | Err(error) => show_refusal(call, error).await,
        Ok(_) => Err(Error::internal("the pages have no form for this step of a sign-in")),
    }
}

/// [`respond`], for an emailed code or link. Verifying the email address may have removed the account's password.
pub async fn respond_to_email_proof(call: &Call, done: &str, outcome: SignInByEmail) -> Result<Response> {
    let Some(link) = &outcome.password_link else { return respond(call, done, Ok(outcome.sign_in)).await };
    // Setting the password signs in again, so any second factor is asked for then.
    let card = choose_password_card(&Visit::new(call), link);
    Ok(match outcome.sign_in {
        SignIn::Complete(tokens) => session::begin(call, &tokens, card).await,
        _ => card,
    })
}

/// The sign-in form again, with the reason why the attempt failed.
pub async fn show_refusal(call: &Call, error: Error) -> Result<Response> {
    // The form needs the list of providers, and so would wait for a store that has just failed.
    if is_server_fault(&error) {
        return Err(error);
    }
    let providers = providers_to_show(call).await;
    Ok(sign_in_card(&Visit::refused_among(call, error, &providers)?, &providers))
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
    respond(call, "", attempt.await).await
}

pub async fn with_second_factor(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let attempt = async {
        let form: ChallengeAndCode = posted(call)?;
        totp::complete_login(&call.cx, &form.challenge, &form.code).await.map(SignIn::Complete)
    };
    match attempt.await {
        attempt @ (Ok(_) | Err(Error::InvalidChallenge)) => respond(call, "", attempt).await,
        Err(error) => Ok(second_factor::card_again(&Visit::refused(call, error)?)),
    }
}

pub async fn passkey_challenge(call: &Call, _: CsrfChecked, (): ()) -> Result<Envelope<Ceremony>> {
    passkeys::begin_login(&call.cx).map(ceremony)
}

pub async fn with_passkey(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let attempt = async {
        let form: Assertion = posted(call)?;
        passkeys::finish_login(&call.cx, &form.challenge, &form.credential).await.map(SignIn::Complete)
    };
    respond(call, "", attempt.await).await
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
        email_code::sign_in(&call.cx, &form.email, &form.code).await
    };
    match attempt.await {
        Ok(outcome) => respond_to_email_proof(call, "", outcome).await,
        Err(error) => Ok(email_code_card(&Visit::refused(call, error)?)),
    }
}
