//! Starting, reading and ending the browser's session. Under `REFRESH_COOKIE` the app's front end shares that session,
//! through the refresh cookie.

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

/// Sets the new session's cookies on this response.
pub async fn begin(call: &Call, tokens: &SessionTokens, mut response: Response) -> Response {
    // The new cookie replaces any old one, so the old session is ended. If that fails, it expires by itself.
    let _ = sessions::log_out_browser(&call.cx, SESSION.read(call).as_deref(), None).await;
    let lifetime = call.settings().lifetimes.session.num_seconds();
    cookies::attach(&mut response, SESSION.set(call, tokens.page_token.as_deref().unwrap_or_default(), Some(lifetime)));
    cookies::attach(&mut response, refresh_cookie::set(call, tokens));
    cookies::attach(&mut response, SIGN_UP.read(call).and_then(|_| SIGN_UP.clear(call)));
    response
}

/// Ends the sessions of the page cookie and of the refresh cookie. They differ if the app has signed in through the
/// API.
async fn end(call: &Call) -> Result<()> {
    let refresh_token = refresh_cookie::read_on_page(call);
    sessions::log_out_browser(&call.cx, SESSION.read(call).as_deref(), refresh_token.as_deref()).await
}

/// The handler of the "Sign out" button, on the account pages and in the console.
pub async fn sign_out(call: &Call, _: CsrfChecked, (): ()) -> Result<Response> {
    end(call).await?;
    Ok(Visit::new(call).signed_out("signed-out"))
}

/// The user who is signed in in this browser, if any.
pub async fn caller(call: &Call) -> Result<Option<Caller>> {
    let Some(token) = SESSION.read(call) else { return Ok(None) };
    match sessions::authenticate_browser(&call.cx, &token).await {
        Err(error) if means_signed_out(&error) => Ok(None),
        caller => caller.map(Some),
    }
}

/// The email address of the signed-in user. It is `None` if nobody is signed in, or if the lookup fails.
pub async fn signed_in_email(call: &Call) -> Option<Email> {
    Some(caller(call).await.ok()??.user.email.clone())
}

/// Redirects to `return_to` if the browser is already signed in and no fresh sign-in is required. Otherwise shows
/// `page`.
pub async fn continue_if_signed_in(call: &Call, page: impl FnOnce(&Visit) -> Response) -> Result<Response> {
    let visit = Visit::new(call);
    let Some(token) = SESSION.read(call).filter(|_| visit.return_to().is_some() && !visit.wants_fresh_sign_in()) else {
        return Ok(page(&visit));
    };
    match sessions::resume_refresh_token(&call.cx, &token).await {
        Ok(tokens) => {
            // The app may have no refresh cookie, and without one it would send the browser back here in a loop.
            let mut response = visit.onward();
            cookies::attach(&mut response, refresh_cookie::set(call, &tokens));
            Ok(response)
        }
        Err(error) if means_signed_out(&error) => Ok(page(&visit)),
        Err(error) => Err(error),
    }
}
