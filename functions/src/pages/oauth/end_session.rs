//! `/logout`, where a client sends a browser to be signed out.

use postern_shared::Result;
use postern_shared::flows::oauth::LogoutRequest;
use postern_shared::flows::sessions::{self, Caller, TokenKind};
use postern_shared::http::Response;

use super::authorize;
use crate::call::{Anyone, Call};
use crate::html::access::CsrfChecked;
use crate::html::form::HtmlForm;
use crate::html::layout::Card;
use crate::html::session;
use crate::html::visit::{Visit, see_other};
use crate::refresh_cookie;

const PARAMETERS: [&str; 5] = ["id_token_hint", "client_id", "post_logout_redirect_uri", "logout_uri", "state"];

pub async fn page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    sign_out(call, None).await
}

/// Handles Postern's own confirmation form, or a client's logout request that was sent by POST.
pub async fn submit(call: &Call, anyone: Anyone, (): ()) -> Result<Response> {
    match CsrfChecked::check(call) {
        Ok(confirmed) => sign_out(call, Some(confirmed)).await,
        Err(_) => authorize::as_get(call, anyone, ()).await,
    }
}

async fn sign_out(call: &Call, confirmed: Option<CsrfChecked>) -> Result<Response> {
    let (request, caller) =
        (LogoutRequest::read(&call.cx, &call.oauth_parameters()).await?, session::caller(call).await?);
    if confirmed.is_none() && must_ask(call, &request, caller.as_ref()).await {
        let visit = &Visit::new(call);
        let form = HtmlForm::new(visit, "logout", "Sign out", []).leading_to_client_from(visit.root() + "logout");
        let form = PARAMETERS.into_iter().fold(form, |form, name| form.with(name, visit.field(name)));
        let lead = caller.map(|caller| format!("You are signed in as {}.", caller.user.email));
        let card = Card::new("Sign out?", lead.unwrap_or_default()).form(form);
        return Ok(card.link("", "Stay signed in", visit.url("settings", &[])).show(visit));
    }
    request.carry_out(&call.cx, caller.as_ref()).await?;
    if let Some(token) = refresh_token_of_another_session(call, caller.as_ref()).await {
        sessions::log_out_browser(&call.cx, None, Some(&token)).await?;
    }
    let visit = Visit::new(call);
    Ok(request.onward.map_or_else(|| visit.signed_out("signed-out"), |uri| visit.without_session(see_other(&uri))))
}

/// Whether the user must confirm the sign-out. Any site can send a browser here, so no session is ended and no valid
/// cookie is cleared without evidence that the user wants it.
async fn must_ask(call: &Call, request: &LogoutRequest, caller: Option<&Caller>) -> bool {
    let is_in_doubt = caller.map_or(refresh_cookie::may_be_withheld(call), |caller| request.must_ask(caller));
    is_in_doubt || refresh_token_of_another_session(call, caller).await.is_some()
}

/// The token in the refresh cookie, if it belongs to a session other than the pages' own. That happens when an app
/// signs in through the API.
async fn refresh_token_of_another_session(call: &Call, caller: Option<&Caller>) -> Option<String> {
    let token = refresh_cookie::read_on_page(call)?;
    let token_session = sessions::token_subject(&call.cx, TokenKind::Refresh, &token).await?.session;
    caller.is_none_or(|caller| caller.session.id != token_session.session_id).then_some(token)
}
