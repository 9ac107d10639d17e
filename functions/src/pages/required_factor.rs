//! Setting up an authenticator app on the way in, under `REQUIRE_MFA`.

use postern_shared::flows::factors::required::{self, Enrolled};
use postern_shared::http::Response;
use postern_shared::{Error, Result};

use super::factors::codes_card;
use super::html_form::{HtmlForm, Input};
use super::layout::Card;
use super::visit::{CsrfChecked, Visit, posted};
use super::{session, sign_in};
use crate::call::Call;
use crate::forms::ChallengeAndCode;

/// `done` and `refusal` are for the banner.
pub async fn card(call: &Call, challenge: &str, done: &str, refusal: Option<Error>) -> Result<Response> {
    let enrolment = required::enrolment(&call.cx, challenge).await?;
    let visit = &Visit::showing(call, refusal)?.having_done(done);
    let form = HtmlForm::new(visit, "enroll", "Turn on and sign in", [Input::digits("Code from the app")]);
    let lead = "Your account needs two-step verification. Scan this with an authenticator app, then enter the code that it shows.";
    let card = Card::new("Set up your authenticator", lead).enrolment(enrolment.try_into()?);
    Ok(card.form(form.with("challenge", challenge)).back_to_sign_in(visit).show(visit))
}

pub async fn confirm(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let attempt = async {
        let form: ChallengeAndCode = posted(call)?;
        required::confirm(&call.cx, &form.challenge, &form.code).await
    };
    match attempt.await {
        Ok(Enrolled { grant, recovery_codes }) => {
            let onward = Visit::new(call).destination();
            let page = codes_card(call, &grant.user, "Two-step verification is on.", recovery_codes, onward);
            Ok(session::begin(call, &grant, page).await)
        }
        Err(error @ (Error::WrongSecondFactor | Error::Fields(_) | Error::HookFailed { .. })) => {
            let challenge = Visit::new(call).field("challenge").to_owned();
            card(call, &challenge, "", Some(error)).await
        }
        Err(error) => sign_in::show_refusal(call, error).await,
    }
}
