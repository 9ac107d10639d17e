//! The page that sets up an authenticator app during a sign-in, under `REQUIRE_MFA`.

use postern_shared::flows::factors::required::{self};
use postern_shared::http::Response;
use postern_shared::{Error, Result};

use crate::call::Call;
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::visit::Visit;

/// Shows the QR code and asks for the app's first code. `done` and `refusal` select the message to show.
pub async fn card(call: &Call, challenge: &str, done: &str, refusal: Option<Error>) -> Result<Response> {
    let enrolment = required::enrolment(&call.cx, challenge).await?;
    let visit = &Visit::with_refusal(call, refusal)?.having_done(done);
    let form = HtmlForm::new(visit, "enroll", "Turn on and sign in", [Input::digits("Code from the app")]);
    let lead = "Your account needs two-step verification. Scan this with an authenticator app, then enter the code that it shows.";
    let card = Card::new("Set up your authenticator", lead).enrolment(enrolment.try_into()?);
    Ok(card.form(form.with("challenge", challenge)).back_to_sign_in(visit).show(visit))
}
