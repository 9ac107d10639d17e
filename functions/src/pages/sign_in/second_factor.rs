//! The page that asks for the second factor during a sign-in.

use postern_shared::Result;
use postern_shared::flows::factors::cognito;
use postern_shared::http::Response;

use crate::call::Call;
use crate::html::access::CsrfChecked;
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::visit::Visit;

const TITLE: &str = "Two-step verification";
const FROM_THE_APP: &str = "Enter the 6-digit code from your authenticator app.";

/// Asks for a code from the authenticator app, or for a recovery code. Either form accepts either code. There are two
/// so that a phone shows the right keyboard.
pub fn card(visit: &Visit, challenge: &str) -> Response {
    if let Some(prompt) = cognito::prompt_for(&visit.call.cx, challenge) {
        let lead =
            prompt.sent_to.map_or(FROM_THE_APP.into(), |place| format!("Enter the code that we sent to {place}."));
        let answer = HtmlForm::new(visit, "second-factor", "Continue", [Input::digits("Code")]);
        return Card::new(TITLE, lead).form(answer.with("challenge", challenge)).back_to_sign_in(visit).show(visit);
    }
    let (lead, input, switch, other_kind) = if visit.field("kind") == "recovery" {
        let input = Input::text("code", "Recovery code", "off");
        ("Enter one of the recovery codes that you saved.", input, "Use your authenticator app", "")
    } else {
        let input = Input::digits("Code");
        (FROM_THE_APP, input, "Use a recovery code", "recovery")
    };
    let answer = HtmlForm::new(visit, "second-factor", "Continue", [input]).with("kind", visit.field("kind"));
    let switch = HtmlForm::new(visit, "other-code", switch, []).with("kind", other_kind).styled("quiet");
    Card::new(TITLE, lead)
        .form(answer.with("challenge", challenge))
        .form(switch.with("challenge", challenge))
        .back_to_sign_in(visit)
        .show(visit)
}

pub fn card_again(visit: &Visit) -> Response {
    card(visit, visit.field("challenge"))
}

/// Switches between the two forms. This is a POST, to keep the challenge out of the browser's history.
pub async fn switch(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    Ok(card_again(&Visit::new(call)))
}
