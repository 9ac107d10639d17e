//! The handlers for signing in with a password, a passkey or an emailed code, and for the second factor that may
//! follow.

use postern_shared::flows::factors::required::{self, Enrolled};
use postern_shared::flows::factors::{email_code, passkeys, totp};
use postern_shared::flows::sessions::{self, SignIn};
use postern_shared::http::{Envelope, Response};
use postern_shared::{Error, Result};

use super::form::sign_in_card;
use super::outcome::{respond, respond_to_email_proof, show_refusal};
use super::{enrolment, second_factor};
use crate::call::{Anyone, Call};
use crate::forms::{Assertion, ChallengeAndCode, Credentials, EmailAndCode, EmailOnly};
use crate::html::access::CsrfChecked;
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::provider_button::providers_to_show;
use crate::html::session;
use crate::html::visit::{CHANGE, Visit, posted};
use crate::pages::settings::recovery_codes::codes_card;
use crate::views::{Ceremony, ceremony};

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

/// Checks the first code from an authenticator app that `REQUIRE_MFA` made the user set up, and signs them in.
pub async fn with_new_app(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let attempt = async {
        let form: ChallengeAndCode = posted(call)?;
        required::confirm(&call.cx, &form.challenge, &form.code).await
    };
    match attempt.await {
        Ok(Enrolled { grant: tokens, recovery_codes }) => {
            let onward = Visit::new(call).destination();
            let page = codes_card(call, &tokens.user, "Two-step verification is on.", recovery_codes, onward);
            Ok(session::begin(call, &tokens, page).await)
        }
        Err(error @ (Error::WrongSecondFactor | Error::Fields(_) | Error::HookFailed { .. })) => {
            let challenge = Visit::new(call).field("challenge").to_owned();
            enrolment::card(call, &challenge, "", Some(error)).await
        }
        Err(error) => show_refusal(call, error).await,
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

fn ask_email_card(visit: &Visit) -> Response {
    Card::new("Sign in with a code", "We will email you a 6-digit code.")
        .form(HtmlForm::new(visit, "email-code", "Send code", [Input::visitor_email(visit)]))
        .back_to_sign_in(visit)
        .show(visit)
}

fn email_code_card(visit: &Visit) -> Response {
    let Some(email) = visit.email().filter(|_| !visit.wants_change()) else { return ask_email_card(visit) };
    Card::new("Check your email", format!("If {email} has an account, we have sent it a code."))
        .form(
            HtmlForm::new(visit, "email-code-verify", "Sign in", [Input::digits("Code")]).with("email", email.as_str()),
        )
        .link("Wrong email address?", "Change it", visit.url_with_email("email-code", CHANGE))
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
        Err(error) => Ok(ask_email_card(&Visit::refused(call, error)?)),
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
