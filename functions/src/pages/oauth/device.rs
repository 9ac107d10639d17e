//! The pages of the device flow, where a user enters the code that a device shows and then allows or denies it.

use postern_shared::flows::accounts::TypedCode;
use postern_shared::flows::oauth::{Decision, device};
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Response;
use postern_shared::{Error, Result};
use url::Url;

use super::consent;
use crate::call::{Anyone, Call};
use crate::html::access::{CsrfChecked, SignedInBrowser};
use crate::html::form::{HtmlForm, Input};
use crate::html::layout::Card;
use crate::html::return_to::allowed_return;
use crate::html::session;
use crate::html::visit::{FORCE_SIGN_IN, Visit};

/// The request's user code, cut down to the characters and length of a code, so that a crafted link cannot put a
/// message on the page.
fn user_code(call: &Call) -> String {
    let characters: String =
        Visit::new(call).field("user_code").chars().filter(char::is_ascii_alphanumeric).take(9).collect();
    let (first, second) = characters.split_at(characters.len().min(4));
    format!("{first}-{second}").trim_matches('-').to_ascii_uppercase()
}

/// The URL of this page with the code filled in, to return to after a sign-in.
fn own_url(call: &Call) -> String {
    format!("{}/account/device?user_code={}&{FORCE_SIGN_IN}=1", call.cx.site_url(), user_code(call))
}

/// Where a sign-in that interrupts the form leads. A form that another site has posted gets no such URL.
pub fn return_url(call: &Call) -> Option<Url> {
    CsrfChecked::check(call).ok()?;
    allowed_return(call, &own_url(call))
}

fn code_card(call: &Call, refusal: Option<Error>) -> Result<Response> {
    let visit = &Visit::with_refusal(call, refusal)?;
    let input = Input::text("user_code", "Code", "off").value(Some(&user_code(call)));
    Ok(Card::new("Connect a device", "Enter the code that it shows.")
        .form(HtmlForm::new(visit, "device", "Continue", [input]))
        .show(visit))
}

/// Shows the form. A link only fills in the code, because looking it up counts as a guess, and another site must not be
/// able to use up the user's guesses.
pub async fn page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    if session::caller(call).await?.is_some() {
        return code_card(call, None);
    }
    Ok(Visit::new(call).coming_back_to(&own_url(call)).redirect("sign-in", &[]))
}

pub async fn look_up(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let SignedInBrowser(caller) = call.identity().await?;
    show_consent(call, &caller).await
}

async fn show_consent(call: &Call, caller: &Caller) -> Result<Response> {
    let code = user_code(call);
    match device::question(&call.cx, caller, &TypedCode::new(&code)).await {
        Ok(question) => {
            let visit = &Visit::new(call);
            let warning = format!(
                "Allow this only if you started it yourself, on a device that is in front of you and shows {code}."
            );
            Ok(consent::card(visit, &question, "device-consent", ("user_code", &code))
                .append_to_lead(&warning)
                .show(visit))
        }
        Err(error) => code_card(call, Some(error)),
    }
}

pub async fn decide(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let Some(decision) = consent::decision(&Visit::new(call), Some(&caller)) else {
        return show_consent(call, &caller).await;
    };
    let card = match device::decide(&call.cx, &caller, &TypedCode::new(&user_code(call)), decision).await {
        Ok(()) if decision == Decision::Allow => Card::new("Your device is connected", "You can go back to it now."),
        Ok(()) => Card::new("The device was not connected", "You can close this page."),
        Err(error) => return code_card(call, Some(error)),
    };
    Ok(card.show(&Visit::new(call)))
}
