//! `/logout`, where a client sends a browser to be signed out.

use postern_shared::Result;
use postern_shared::http::Response;
use postern_shared::oauth::SignOut;

use super::html_form::HtmlForm;
use super::layout::Card;
use super::visit::{OwnForm, Visit, see_other};
use super::{authorize, session};
use crate::call::{Anyone, Call};

const PARAMETERS: [&str; 5] = ["id_token_hint", "client_id", "post_logout_redirect_uri", "logout_uri", "state"];

pub async fn page(call: &Call, _: Anyone, (): ()) -> Result<Response> {
    sign_out(call, None).await
}

/// Our own form's answer, or a client's request by POST.
pub async fn submit(call: &Call, anyone: Anyone, (): ()) -> Result<Response> {
    match OwnForm::check(call) {
        Ok(confirmed) => sign_out(call, Some(confirmed)).await,
        Err(_) => authorize::as_get(call, anyone, ()).await,
    }
}

async fn sign_out(call: &Call, confirmed: Option<OwnForm>) -> Result<Response> {
    let (request, caller) = (SignOut::read(&call.cx, &call.oauth_parameters()).await?, session::caller(call).await?);
    if let Some(caller) = caller.as_ref().filter(|caller| confirmed.is_none() && request.must_ask(caller)) {
        let visit = &Visit::new(call);
        let form = HtmlForm::new(visit, "logout", "Sign out", []).leading_to_client_from(visit.root() + "logout");
        let form = PARAMETERS.into_iter().fold(form, |form, name| form.with(name, visit.field(name)));
        let card = Card::new("Sign out?", format!("You are signed in as {}.", caller.user.email)).form(form);
        return Ok(card.link("", "Stay signed in", visit.url("settings", &[])).show(visit));
    }
    request.carry_out(&call.cx, caller.as_ref()).await?;
    let visit = Visit::new(call);
    Ok(request.onward.map_or_else(|| visit.signed_out("signed-out"), |uri| visit.without_session(see_other(&uri))))
}
