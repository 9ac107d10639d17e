//! The pages for signing up, for typing the verification code, and for asking for a new code.

use std::sync::atomic::Ordering::Relaxed;

use postern_shared::flows::accounts::{self, Profile, Proof, SignUpReceipt};
use postern_shared::flows::identities::ProviderList;
use postern_shared::http::Response;
use postern_shared::{Error, Result};

use super::outcome;
use crate::call::{Anyone, Call};
use crate::forms::{EmailAndCode, EmailOnly, Registration};
use crate::html::access::CsrfChecked;
use crate::html::cookies::{self, SIGN_UP};
use crate::html::errors::is_server_fault;
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::provider_button::{ProviderButton, providers_to_show};
use crate::html::session;
use crate::html::visit::{CHANGE, Visit, posted};

/// The receipt of the sign-up that this browser made within the last hour, if any.
pub fn receipt(call: &Call) -> Option<SignUpReceipt> {
    SignUpReceipt::open(&call.cx, &SIGN_UP.read(call)?)
}

fn sign_up_card(visit: &Visit, providers: &ProviderList) -> Response {
    if let Err(closed) = accounts::require_open_sign_up(&visit.call.cx) {
        visit.refusal_is_shown.store(true, Relaxed);
        let card = Card::new(closed.to_string(), "If you have been invited, follow the link in that email.");
        let mut page = card.button("Sign in", visit.url_with_email("sign-in", &[])).show(visit);
        *page.status_mut() = closed.status();
        return page;
    }
    let earlier = receipt(visit.call);
    if let Some(earlier) = earlier.as_ref().filter(|_| visit.wants_change()) {
        let email_input = Input::email("email", "Email").value(Some(earlier.email.as_str())).focused();
        let form = sign_up_form(visit, &earlier.username, &earlier.profile, email_input).with(CHANGE[0].0, CHANGE[0].1);
        return Card::new("Correct your email address", format!("This replaces the sign-up for {}.", earlier.email))
            .signing_up()
            .form(form)
            .link("", "Back to the code", visit.url("verify", &[("email", earlier.email.as_str())]))
            .show(visit);
    }
    let mut card = Card::new("Create your account", "")
        .signing_up()
        .providers(ProviderButton::all(visit, providers, "Sign up"))
        .form(sign_up_form(visit, &None, &Profile::default(), Input::visitor_email(visit)));
    // Someone who went back to correct their email address finds the username taken by their own first sign-up.
    if earlier.is_some() && visit.refusal == Some(Error::UsernameTaken) {
        card = card.link("Signed up with the wrong email address?", "Change it", visit.url("sign-up", CHANGE));
    }
    card.link("Already have an account?", "Sign in", visit.url_with_email("sign-in", &[])).show(visit)
}

fn sign_up_form(visit: &Visit, username: &Option<String>, profile: &Profile, email_input: Input) -> HtmlForm {
    let asked = Input::profile(visit, username, profile).into_iter().filter(Input::is_required);
    let inputs = asked.chain([email_input, Input::new_password(visit, "password", "Password")]);
    HtmlForm::new(visit, "sign-up", "Create account", inputs)
}

pub async fn page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let providers = providers_to_show(call).await;
    session::continue_if_signed_in(call, |visit| sign_up_card(visit, &providers)).await
}

pub async fn submit(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let to_replace = receipt(call).filter(|_| Visit::new(call).wants_change());
    let signed_up = async {
        let form: Registration = posted(call)?;
        match &to_replace {
            Some(earlier) => accounts::sign_up_instead(&call.cx, earlier, form.into()).await,
            None => accounts::sign_up(&call.cx, form.into()).await,
        }
    };
    let user = match signed_up.await {
        Ok(user) => user,
        Err(error) if is_server_fault(&error) => return Err(error),
        Err(error) => {
            let providers = providers_to_show(call).await;
            return Ok(sign_up_card(&Visit::refused_or_sso(call, error, &providers)?, &providers));
        }
    };
    let (receipt, lifetime) = (SignUpReceipt::issue(&call.cx, &user)?, SignUpReceipt::LIFETIME.num_seconds());
    let mut response = Visit::new(call).redirect("verify", &[("email", user.email.as_str())]);
    cookies::attach(&mut response, SIGN_UP.set(call, &receipt, Some(lifetime)));
    Ok(response)
}

pub fn code_card(visit: &Visit) -> Response {
    let Some(email) = visit.email() else { return resend_card(visit) };
    let correction = match receipt(visit.call) {
        Some(own) if own.email == email => visit.url("sign-up", CHANGE),
        _ => visit.url_with_email("resend", &[]),
    };
    Card::new("Check your email", format!("Enter the 6-digit code that we sent to {email}."))
        .form(
            HtmlForm::new(visit, "verify-code", "Verify email", [Input::digits("Code")]).with("email", email.as_str()),
        )
        .form(HtmlForm::new(visit, "resend", "Send a new code", []).with("email", email.as_str()).styled("quiet"))
        .link("Wrong email address?", "Change it", correction)
        .show(visit)
}

pub async fn verify_code(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let verified = async {
        let EmailAndCode { email, code } = posted(call)?;
        accounts::verify_email_and_sign_in(&call.cx, &Proof::Code { email, code }).await
    };
    match verified.await {
        Ok(outcome) => outcome::respond_to_email_proof(call, "verified", outcome).await,
        Err(Error::AlreadyVerified) => already_verified(call).await,
        Err(error) => Ok(code_card(&Visit::refused(call, error)?)),
    }
}

/// Responds when the email address is already verified, as in a second tab, or when the link is followed after the code
/// was typed.
pub async fn already_verified(call: &Call) -> Result<Response> {
    session::continue_if_signed_in(call, |visit| {
        let card = Card::new("Your email address is verified", "There is nothing more to do.");
        card.button("Sign in", visit.url_with_email("sign-in", &[])).show(visit)
    })
    .await
}

fn resend_card(visit: &Visit) -> Response {
    Card::new("Verify your email", "We will email you a new code and link.")
        .form(HtmlForm::new(visit, "resend", "Send a new code", [Input::visitor_email(visit)]))
        .back_to_sign_in(visit)
        .show(visit)
}

pub async fn resend_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    Ok(resend_card(&Visit::new(call)))
}

pub async fn resend(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let sent = async {
        let EmailOnly { email } = posted(call)?;
        accounts::resend_verification(&call.cx, &email).await.map(|()| email)
    };
    match sent.await {
        Ok(email) => Ok(Visit::new(call).redirect("verify", &[("email", email.as_str()), ("done", "sent")])),
        Err(error) => Ok(resend_card(&Visit::refused(call, error)?)),
    }
}
