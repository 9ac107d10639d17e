//! Which page follows an attempt to sign in, whatever its method.

use postern_shared::flows::accounts::{PasswordLink, SignInByEmail};
use postern_shared::flows::sessions::SignIn;
use postern_shared::http::Response;
use postern_shared::{Error, Result};

use super::form::sign_in_card;
use super::{enrolment, missing_details, second_factor};
use crate::call::Call;
use crate::html::errors::is_server_fault;
use crate::html::form::HtmlForm;
use crate::html::layout::Card;
use crate::html::provider_button::providers_to_show;
use crate::html::session;
use crate::html::visit::Visit;

/// Responds to an attempt to sign in, with a redirect that sets the session's cookies, the page for the next step, or
/// the sign-in form with the error. `done` names anything else that the request achieved, for the banner.
pub async fn respond(call: &Call, done: &str, attempt: Result<SignIn>) -> Result<Response> {
    let visit = || Visit::new(call).having_done(done);
    match attempt {
        Ok(SignIn::Complete(tokens)) => {
            let onward = visit().onward();
            Ok(session::begin(call, &tokens, onward).await)
        }
        Ok(SignIn::NeedsSecondFactor { challenge }) => Ok(second_factor::card(&visit(), &challenge)),
        Ok(SignIn::NeedsEnrolment { challenge }) => enrolment::card(call, &challenge, done, None).await,
        Ok(SignIn::NeedsDetails { challenge, .. }) => missing_details::card(&visit(), &challenge),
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

/// Shows the sign-in form again, with the reason why the attempt failed.
pub async fn show_refusal(call: &Call, error: Error) -> Result<Response> {
    // The form needs the list of providers, and reading it would mean waiting for a store that may have just failed.
    if is_server_fault(&error) {
        return Err(error);
    }
    let providers = providers_to_show(call).await;
    Ok(sign_in_card(&Visit::refused_or_sso(call, error, &providers)?, &providers))
}

pub fn choose_password_card(visit: &Visit, PasswordLink { email, token }: &PasswordLink) -> Response {
    let lead = format!(
        "{email} is verified. Someone else may have used it to sign up, so we removed the password that the account had."
    );
    Card::new("Choose your password", lead).form(HtmlForm::new_password(visit, token, email)).show(visit)
}
