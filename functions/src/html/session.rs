//! The browser's session, which under `REFRESH_COOKIE` the team's front end shares by refreshing.

use postern_shared::Result;
use postern_shared::flows::accounts::Email;
use postern_shared::flows::sessions::{self, Caller, SessionTokens};
use postern_shared::http::Response;

use super::access::CsrfChecked;
use super::cookies::{self, SESSION, SIGN_UP};
use super::errors::means_signed_out;
use super::visit::Visit;
use crate::call::Call;
use crate::refresh_cookie;

/// Gives the browser the new session along with this response.
pub async fn begin(call: &Call, tokens: &SessionTokens, mut response: Response) -> Response {
    // The new cookie replaces any old one, whose session nobody should go on using. If that cannot
    // be ended now, it expires by itself.
    let _ = sessions::log_out_browser(&call.cx, SESSION.read(call).as_deref(), None).await;
    let lifetime = call.settings().lifetimes.session.num_seconds();
    cookies::attach(&mut response, SESSION.set(call, tokens.page_token.as_deref().unwrap_or_default(), Some(lifetime)));
    cookies::attach(&mut response, refresh_cookie::set(call, tokens));
    cookies::attach(&mut response, SIGN_UP.read(call).and_then(|_| SIGN_UP.clear(call)));
    response
}

/// Ends the sessions of both cookies. They differ if the app has signed in through the API.
async fn end(call: &Call) -> Result<()> {
    let refresh_token = refresh_cookie::read_on_page(call);
    sessions::log_out_browser(&call.cx, SESSION.read(call).as_deref(), refresh_token.as_deref()).await
}

/// The handler of the "Sign out" button, on the account pages and in the console.
pub async fn sign_out(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    end(call).await?;
    Ok(Visit::new(call).signed_out("signed-out"))
}

/// Whoever is signed in.
pub async fn caller(call: &Call) -> Result<Option<Caller>> {
    let Some(token) = SESSION.read(call) else { return Ok(None) };
    match sessions::authenticate_browser(&call.cx, &token).await {
        Err(error) if means_signed_out(&error) => Ok(None),
        caller => caller.map(Some),
    }
}

/// Theirs.
pub async fn address(call: &Call) -> Option<Email> {
    Some(caller(call).await.ok()??.user.email.clone())
}

/// The way to the app for a browser that is going there and is signed in already. Otherwise `page`.
pub async fn continue_if_signed_in(call: &Call, page: impl FnOnce(&Visit) -> Response) -> Result<Response> {
    let visit = Visit::new(call);
    let Some(token) = SESSION.read(call).filter(|_| visit.return_to().is_some() && !visit.wants_fresh_sign_in()) else {
        return Ok(page(&visit));
    };
    match sessions::resume_refresh_token(&call.cx, &token).await {
        Ok(tokens) => {
            // An app that sent them here may have no refresh cookie, and would send them back for ever.
            let mut response = visit.onward();
            cookies::attach(&mut response, refresh_cookie::set(call, &tokens));
            Ok(response)
        }
        Err(error) if means_signed_out(&error) => Ok(page(&visit)),
        Err(error) => Err(error),
    }
}
