//! The pages that emailed links open, and the "Forgot your password?" form. Opening a link only checks it. The button
//! on its page uses it up.
//!
//! The link's token is the secret in these forms, so they work without cookies. But they sign the browser in only if
//! the post passes the CSRF check. Otherwise any site could sign its visitors in to an account of its choosing.

use postern_shared::flows::accounts::{self, Email, LinkPurpose, Proof};
use postern_shared::http::Response;
use postern_shared::{Error, Result};
use url::Url;

use super::{outcome, sign_up};
use crate::call::{Anyone, Call};
use crate::forms::{EmailOnly, LinkToken, PasswordReset};
use crate::html::access::CsrfChecked;
use crate::html::errors::is_server_fault;
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::provider_button::providers_to_show;
use crate::html::return_to::{allowed_return, return_to_field};
use crate::html::session;
use crate::html::visit::{Visit, posted};

fn token(call: &Call) -> String {
    Visit::new(call).field("token").to_owned()
}

/// Where the person goes after they have used a link: to the page's `return_to`, or else to where they were going when
/// they asked for the link.
fn return_url(call: &Call, purpose: LinkPurpose, token: &str) -> Option<Url> {
    let in_link = || allowed_return(call, &accounts::link_destination(&call.cx, purpose, token)?);
    // A link that was requested from the app's own form also leads back to the app, if the refresh cookie can give the
    // app the session.
    let app = || call.settings().return_urls.first().filter(|_| call.settings().refresh_cookie);
    return_to_field(call).or_else(in_link).or_else(|| allowed_return(call, app()?.as_str()))
}

pub(crate) fn verification_return_url(call: &Call, token: &str) -> Option<Url> {
    return_url(call, LinkPurpose::VerifyEmail, token)
}

pub fn after_verification(call: &Call) -> Option<Url> {
    // With no token, the page is the form for the code.
    verification_return_url(call, Some(&token(call)).filter(|token| !token.is_empty())?)
}

pub fn after_reset(call: &Call) -> Option<Url> {
    return_url(call, LinkPurpose::ResetPassword, &token(call))
}

pub fn after_email_change(call: &Call) -> Option<Url> {
    return_url(call, LinkPurpose::ConfirmEmail, &token(call))
}

/// Shows the link's form, with the error if it was posted and refused, or says that the link no longer works.
async fn prompt(call: &Call, purpose: LinkPurpose, token: &str, refusal: Option<Error>) -> Result<Response> {
    // A form that was posted without a `return_to` gets the link's destination when it is shown again.
    let destination = return_url(call, purpose, token);
    let visit_with = |refusal| Visit::with_refusal(call, refusal).map(|visit| visit.or_returning_to(destination));
    let email = match accounts::link_is_usable(&call.cx, purpose, token).await {
        Ok(email) => email,
        Err(Error::AlreadyVerified) => return sign_up::already_verified(call).await,
        Err(error) => return Ok(dead_link(&visit_with(Some(error))?, purpose, token)),
    };
    if accounts::is_invitation(&call.cx, token) {
        // A user at an SSO domain has no password to choose.
        providers_to_show(call).await.check_sign_in_method(&email, None)?;
    }
    let visit = visit_with(refusal)?;
    let mut card = link_card(&visit, purpose, token, &email);
    if purpose == LinkPurpose::VerifyEmail && sign_up::receipt(call).is_none_or(|own| own.email != email) {
        let reset = visit.url("forgot", &[("email", email.as_str())]);
        card = card.link("If you did not sign up yourself, someone else knows the password.", "Choose your own", reset);
    }
    if purpose != LinkPurpose::ConfirmEmail
        && let Some(other) = session::signed_in_email(call).await.filter(|other| *other != email)
    {
        card = card.append_to_lead(&format!("This browser will be signed out of {other}."));
    }
    Ok(card.show(&visit))
}

async fn or_prompt_again(call: &Call, purpose: LinkPurpose, outcome: Result<Response>) -> Result<Response> {
    match outcome {
        Ok(response) => Ok(response),
        // After a server failure the link may well have been used, so the page must not say that it no longer works.
        Err(error) if is_server_fault(&error) => Err(error),
        Err(use_sso @ Error::ProviderRequired(_)) => Err(use_sso),
        Err(error) => prompt(call, purpose, &token(call), Some(error)).await,
    }
}

fn link_card(visit: &Visit, purpose: LinkPurpose, token: &str, email: &Email) -> Card {
    let form = |submit| HtmlForm::new(visit, purpose.page(), submit, []).with("token", token);
    match purpose {
        LinkPurpose::VerifyEmail => {
            Card::new("Verify your email", format!("Confirm that {email} is your email address."))
                .form(form("Verify email"))
        }
        LinkPurpose::ResetPassword if accounts::is_invitation(&visit.call.cx, token) => Card::new(
            format!("Welcome to {}", visit.call.settings().brand.name),
            format!("Choose a password for {email}."),
        )
        .form(HtmlForm::password_by_link(visit, token, email, "Password", "Accept invitation"))
        .link("", "Sign in another way", visit.url("sign-in", &[("email", email.as_str())])),
        LinkPurpose::ResetPassword => {
            Card::new("Choose a new password", format!("For {email}. This signs you out everywhere else."))
                .form(HtmlForm::new_password(visit, token, email))
        }
        LinkPurpose::ConfirmEmail => {
            Card::new("Confirm your new email address", format!("Your account will move to {email}."))
                .form(form("Confirm email address"))
        }
    }
}

fn dead_link(visit: &Visit, purpose: LinkPurpose, token: &str) -> Response {
    let next = match purpose {
        LinkPurpose::VerifyEmail => "resend",
        LinkPurpose::ResetPassword => "forgot",
        LinkPurpose::ConfirmEmail => "settings",
    };
    let card = Card::new("This link no longer works", "It has expired, or it has been used already.");
    let card = card.button("Get a new link", visit.url(next, &[]));
    if accounts::is_invitation(&visit.call.cx, token) {
        return card.link("Accepted already?", "Sign in", visit.url("sign-in", &[])).show(visit);
    }
    card.show(visit)
}

fn success_page(call: &Call, title: &str, lead: &str) -> Response {
    let visit = Visit::new(call);
    Card::new(title, lead).button("Sign in", visit.url("sign-in", &[])).show(&visit)
}

pub(crate) async fn verification_prompt(call: &Call, token: &str) -> Result<Response> {
    prompt(call, LinkPurpose::VerifyEmail, token, None).await
}

/// Shows a verification link's form. With no token, it shows the form for typing the code.
pub async fn verify_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    match token(call).as_str() {
        "" => Ok(sign_up::code_card(&Visit::new(call))),
        token => verification_prompt(call, token).await,
    }
}

pub async fn verify(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let proof = Proof::Link { token: token(call), user_id: None };
    let verified = async {
        if CsrfChecked::check(call).is_ok() {
            let outcome = accounts::verify_email_and_sign_in(&call.cx, &proof).await?;
            return outcome::respond_to_email_proof(call, "verified", outcome).await;
        }
        let next = match accounts::verify_email(&call.cx, &proof).await?.has_password() {
            true => "You can sign in now.",
            false => "Your account has no password yet. Look for our email about choosing one.",
        };
        Ok(success_page(call, "Your email address is verified", next))
    };
    or_prompt_again(call, LinkPurpose::VerifyEmail, verified.await).await
}

fn forgot_card(visit: &Visit) -> Response {
    Card::new("Forgot your password?", "We will email you a link to choose a new one.")
        .form(HtmlForm::new(visit, "forgot", "Send reset link", [Input::visitor_email(visit)]))
        .back_to_sign_in(visit)
        .show(visit)
}

pub async fn forgot_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    Ok(forgot_card(&Visit::new(call)))
}

pub async fn forgot(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let sent = async {
        let EmailOnly { email } = posted(call)?;
        accounts::forgot_password(&call.cx, &email).await.map(|()| email)
    };
    match sent.await {
        Ok(email) => {
            let visit = &Visit::new(call);
            let card = Card::new("Check your email", format!("If {email} has an account, a reset link is on its way."));
            let card = card.link("Wrong email address?", "Change it", visit.url_with_email("forgot", &[]));
            Ok(card.back_to_sign_in(visit).show(visit))
        }
        Err(error) => Ok(forgot_card(&Visit::refused(call, error)?)),
    }
}

pub async fn reset_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    prompt(call, LinkPurpose::ResetPassword, &token(call), None).await
}

pub async fn reset(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let done = async {
        let form: PasswordReset = posted(call)?;
        if CsrfChecked::check(call).is_ok() {
            let sign_in = accounts::reset_password_and_sign_in(&call.cx, &form.token, &form.new_password).await?;
            return outcome::respond(call, "reset", Ok(sign_in)).await;
        }
        accounts::reset_password(&call.cx, &form.token, &form.new_password).await?;
        Ok(success_page(call, "Your password is set", "Sign in with your new password."))
    };
    or_prompt_again(call, LinkPurpose::ResetPassword, done.await).await
}

pub async fn confirm_email_page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    prompt(call, LinkPurpose::ConfirmEmail, &token(call), None).await
}

pub async fn confirm_email(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    let changed = async {
        let outcome = accounts::confirm_email_change(&call.cx, &posted::<LinkToken>(call)?.token).await?;
        let next = format!("From now on, sign in with {}.", outcome.user.email);
        Ok(match &outcome.password_link {
            Some(link) => outcome::choose_password_card(&Visit::new(call), link),
            None => success_page(call, "Your email address is changed", &next),
        })
    };
    or_prompt_again(call, LinkPurpose::ConfirmEmail, changed.await).await
}
