//! The page that asks for what a provider did not supply: an email address, proof of it, or required profile fields.

use postern_shared::Result;
use postern_shared::flows::identities::{IncompleteSignIn, MissingDetail};
use postern_shared::http::Response;

use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::visit::{CHANGE, Visit};

const PAGE: &str = "provider-finish";

pub fn card(visit: &Visit, challenge: &str) -> Result<Response> {
    let IncompleteSignIn { label, step } = IncompleteSignIn::of(&visit.call.cx, challenge)?;
    let form = |id, submit, inputs| HtmlForm::with_id(visit, PAGE, id, submit, inputs).with("challenge", challenge);
    let ask_for_email = |lead: String, known: Option<&str>| {
        let input = Input::email("email", "Email").value(known).focused();
        Card::new("Your email address", lead).form(form("address", "Send code", vec![input]))
    };
    let shows_email_form = visit.wants_change() || (visit.refusal.is_some() && visit.field("id") == "address");
    let card = match step {
        MissingDetail::Address => ask_for_email(
            format!(
                "{label} did not give us an email address that we can use. Enter yours, and we will send you a code."
            ),
            None,
        ),
        MissingDetail::Code(email) if shows_email_form => {
            ask_for_email("We will send a code to this email address.".into(), Some(email.as_str()))
        }
        MissingDetail::Code(email) => {
            let lead = format!("To continue with {label}, enter the 6-digit code that we sent to {email}.");
            Card::new("Check your email", lead)
                .form(form("code", "Continue", vec![Input::digits("Code")]))
                .form(form("resend", "Send a new code", vec![]).with("email", email.as_str()).styled("quiet"))
                .form(
                    form("change", "Use another email address", vec![]).with(CHANGE[0].0, CHANGE[0].1).styled("quiet"),
                )
        }
        MissingDetail::Details { email, username, profile } => {
            let asked = Input::profile(visit, &username, &profile).into_iter().filter(Input::is_required);
            Card::new("Finish signing up", format!("Your account will be {email}, and you will sign in with {label}."))
                .signing_up()
                .form(form("details", "Create account", asked.collect()))
        }
    };
    Ok(card.link("", "Back to sign in", visit.url("sign-in", &[])).show(visit))
}
