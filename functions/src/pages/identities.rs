//! Linking and unlinking providers in the settings.

use postern_shared::flows::identities::{self, Errand, Purpose, Vouched, providers};
use postern_shared::http::Response;
use postern_shared::{Error, Result};

use super::layout::Card;
use super::provider_buttons::departure;
use super::settings::{self, apply};
use super::visit::{Member, Visit, posted, see_other};
use crate::call::Call;
use crate::forms::PasswordAgain;

pub async fn link(call: &Call, Member(caller): Member, (): ()) -> Result<Response> {
    let directory = providers::directory(&call.cx).await?;
    let provider = directory.named(Visit::new(call).field("id")).ok_or(Error::NotFound)?;
    let allowed = async {
        Errand::to_link(&call.cx, &caller, Purpose::Link, posted::<PasswordAgain>(call)?.password.given()).await
    };
    match allowed.await {
        Ok(errand) => Ok(departure(
            &Visit::new(call),
            provider,
            "Sign in there with the account to link.",
            &[("errand", &errand)],
        )),
        Err(error) => settings::show(call, &caller, Some(error)).await,
    }
}

pub async fn unlink(call: &Call, Member(caller): Member, (): ()) -> Result<Response> {
    let id = Visit::new(call).field("id").to_owned();
    let change =
        async { identities::unlink(&call.cx, &caller, &id, posted::<PasswordAgain>(call)?.password.given()).await };
    apply(call, &caller, "unlinked", change).await
}

/// Where the callback leads for someone who was signed in when they left.
pub async fn conclude(call: &Call, errand: Errand, vouched: Result<Vouched>) -> Result<Response> {
    let done = async {
        let vouched = vouched?;
        if errand.purpose == Purpose::LinkForApp {
            return Ok(see_other(errand.redirect_with_proof(&call.cx, vouched)?.as_str()));
        }
        let Member(caller) = call.identity().await?;
        errand.complete(&call.cx, &caller, &vouched).await?;
        let done = if errand.purpose == Purpose::Link { "linked" } else { "confirmed" };
        Ok(Visit::new(call).redirect("settings", &[("done", done)]))
    };
    done.await.or_else(|error| failure(call, Some(errand), error))
}

pub fn failure(call: &Call, errand: Option<Errand>, error: Error) -> Result<Response> {
    let visit = &Visit::refused(call, error)?;
    let card = Card::new("Nothing was changed", "");
    let card = match visit.return_to().filter(|_| errand.is_some_and(|errand| errand.purpose == Purpose::LinkForApp)) {
        Some(app) => card.button("Back to the app", app.into()),
        None => card.button("Back to your account", visit.url("settings", &[])),
    };
    Ok(card.show(visit))
}
