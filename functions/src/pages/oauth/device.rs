//! Where a user enters the code that a device shows.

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
use crate::html::visit::{AFRESH, Visit};

/// Cut down to what a code can hold, so that a crafted link can put no words on the page.
fn user_code(call: &Call) -> String {
    let letters: String =
        Visit::new(call).field("user_code").chars().filter(char::is_ascii_alphanumeric).take(9).collect();
    let (first, second) = letters.split_at(letters.len().min(4));
    format!("{first}-{second}").trim_matches('-').to_ascii_uppercase()
}

/// This page, with the code filled in, for a sign-in to lead back to.
fn own_url(call: &Call) -> String {
    format!("{}/account/device?user_code={}&{AFRESH}=1", call.cx.site_url(), user_code(call))
}

pub fn return_url(call: &Call) -> Option<Url> {
    allowed_return(call, &own_url(call))
}

fn code_card(call: &Call, refusal: Option<Error>) -> Result<Response> {
    let visit = &Visit::showing(call, refusal)?;
    let input = Input::text("user_code", "Code", "off").value(Some(&user_code(call)));
    Ok(Card::new("Connect a device", "Enter the code that it shows.")
        .form(HtmlForm::new(visit, "device", "Continue", [input]))
        .show(visit))
}

/// A link only fills the code in. Looking it up counts as a guess, which no other site may spend.
pub async fn page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    if session::caller(call).await?.is_some() {
        return code_card(call, None);
    }
    Ok(Visit::new(call).coming_back_to(&own_url(call)).redirect("sign-in", &[]))
}

pub async fn look_up(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    let SignedInBrowser(caller) = call.identity().await?;
    ask(call, &caller).await
}

async fn ask(call: &Call, caller: &Caller) -> Result<Response> {
    let code = user_code(call);
    match device::question(&call.cx, caller, &TypedCode::new(&code)).await {
        Ok(question) => {
            let visit = &Visit::new(call);
            let warning =
                format!("Allow this only if you began it yourself, on a device in front of you that shows {code}.");
            Ok(consent::card(visit, &question, "device-consent", ("user_code", &code)).adding(&warning).show(visit))
        }
        Err(error) => code_card(call, Some(error)),
    }
}

pub async fn decide(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let Some(decision) = consent::decision(&Visit::new(call), Some(&caller)) else { return ask(call, &caller).await };
    let card = match device::decide(&call.cx, &caller, &TypedCode::new(&user_code(call)), decision).await {
        Ok(()) if decision == Decision::Allow => Card::new("Your device is connected", "You can go back to it now."),
        Ok(()) => Card::new("The device was not connected", "You can close this page."),
        Err(error) => return code_card(call, Some(error)),
    };
    Ok(card.show(&Visit::new(call)))
}
