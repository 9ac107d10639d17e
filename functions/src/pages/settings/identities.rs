//! Linking and unlinking providers, and finishing a signed-in user's redirect to a provider.

use postern_shared::flows::identities::{self, RedirectIntent, RedirectPurpose, VerifiedIdentity, providers};
use postern_shared::http::Response;
use postern_shared::{Error, Result};

use super::page::{self, apply};
use crate::call::Call;
use crate::forms::PasswordAgain;
use crate::html::access::SignedInBrowser;
use crate::html::layout::Card;
use crate::html::provider_redirect::redirect_page;
use crate::html::visit::{Visit, posted_by, see_other};

pub async fn link(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let directory = providers::list(&call.cx).await?;
    let provider = directory.named(Visit::new(call).field("id")).ok_or(Error::NotFound)?;
    let ticket = async {
        RedirectIntent::ticket_for_linking(
            &call.cx,
            &caller,
            RedirectPurpose::Link,
            posted_by::<PasswordAgain>(call, &caller)?.password.given(),
        )
        .await
    };
    match ticket.await {
        Ok(ticket) => Ok(redirect_page(
            &Visit::new(call),
            provider,
            "Sign in there with the account to link.",
            &[("errand", &ticket)],
        )),
        Err(error) => page::show(call, &caller, Some(error)).await,
    }
}

pub async fn unlink(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    let id = Visit::new(call).field("id").to_owned();
    let change = async {
        identities::unlink(&call.cx, &caller, &id, posted_by::<PasswordAgain>(call, &caller)?.password.given()).await
    };
    apply(call, &caller, "unlinked", change).await
}

/// Finishes a provider's callback for a user who was already signed in, and who went there to link it or to
/// reauthenticate.
pub async fn conclude(call: &Call, intent: RedirectIntent, verified: Result<VerifiedIdentity>) -> Result<Response> {
    let done = async {
        let verified = verified?;
        if intent.purpose == RedirectPurpose::LinkForApp {
            return Ok(see_other(intent.redirect_with_proof(&call.cx, verified)?.as_str()));
        }
        let SignedInBrowser(caller) = call.identity().await?;
        intent.carry_out(&call.cx, &caller, &verified).await?;
        let done = if intent.purpose == RedirectPurpose::Link { "linked" } else { "confirmed" };
        Ok(Visit::new(call).redirect("settings", &[("done", done)]))
    };
    done.await.or_else(|error| failure(call, Some(intent), error))
}

/// Shows why linking or reauthenticating failed, with a button back to the app or to the settings page.
pub fn failure(call: &Call, intent: Option<RedirectIntent>, error: Error) -> Result<Response> {
    let visit = &Visit::refused(call, error)?;
    let card = Card::new("Nothing was changed", "");
    let card = match visit
        .return_to()
        .filter(|_| intent.is_some_and(|intent| intent.purpose == RedirectPurpose::LinkForApp))
    {
        Some(app) => card.button("Back to the app", app.into()),
        None => card.button("Back to your account", visit.url("settings", &[])),
    };
    Ok(card.show(visit))
}
