//! Makes a form that is posted twice have the same result as if it had been posted once.
//!
//! On a second click the browser discards the first reply, with its cookies and any recovery codes, and shows the
//! second. The pages' script prevents that click. This module covers browsers without the script, reloads and lost
//! connections.

use futures_util::future::OptionFuture;
use http::StatusCode;
use http::header::SET_COOKIE;
use postern_shared::flows::sessions;
use postern_shared::http::Response;
use postern_shared::services::idempotency::{self, Deduplicated};
use postern_shared::{Error, Result};
use serde::{Deserialize, Serialize};

use super::access::CsrfChecked;
use super::cookies::{BROWSER, SESSION};
use super::errors::means_signed_out;
use super::form::RENDERING_ID_FIELD;
use super::session;
use super::visit::Visit;
use crate::call::Call;
use crate::reply::Replayed;

/// The reply to a form, stored so that a repeat of the request can be answered with it.
#[derive(Serialize, Deserialize)]
struct StoredReply {
    status: u16,
    headers: Vec<(String, String)>,
    body: String,
    /// The session cookie that came with the request.
    session: Option<String>,
    /// The cookie of the session that the reply was shown to, if any. The reply is repeated only while that session is
    /// still valid.
    shown_to: Option<String>,
}

/// Runs `handle`, or replays the stored reply if the request is a repeat. Only a success is stored: a refused form has
/// changed nothing, and is refused again.
pub async fn once(call: &Call, handle: impl Future<Output = Result<Response>>) -> Result<Response> {
    let rendering_id = Visit::new(call).field(RENDERING_ID_FIELD).to_owned();
    if rendering_id.is_empty() {
        return handle.await;
    }
    // The form of an emailed link works without cookies, so the form's own random value may have to identify the
    // sender.
    let sender = CsrfChecked::check(call).ok().and(BROWSER.read(call)).unwrap_or(rendering_id);
    let request = format!("{} {}", call.request.path, String::from_utf8_lossy(&call.request.body));
    match idempotency::deduplicate::<StoredReply>(&call.cx, &sender, &request).await {
        Ok(Deduplicated::First(lock)) => {
            let outcome = handle.await;
            let success = outcome.as_ref().ok().filter(|response| response.status() < StatusCode::BAD_REQUEST);
            let stored = OptionFuture::from(success.map(|response| StoredReply::of(call, response))).await;
            lock.close(&call.cx, stored).await;
            outcome
        }
        Ok(Deduplicated::Repeat(stored)) if stored.has_lost_its_session(call).await? => handle.await,
        Ok(Deduplicated::Repeat(stored)) => match stored.for_browser_with(SESSION.read(call)) {
            Some(stored) => stored.into_response(),
            None => handle.await,
        },
        Err(refusal @ Error::RateLimited { .. }) => Err(refusal),
        Err(error) => {
            tracing::warn!(kind = "repeat_not_checked", cause = error.cause());
            handle.await
        }
    }
}

impl StoredReply {
    async fn of(call: &Call, response: &Response) -> Self {
        // If the session cannot be read, it is assumed to be valid. It is checked again before the reply is repeated.
        let mut shown_to = SESSION.given_by(call, response);
        if shown_to.is_none() && !matches!(session::caller(call).await, Ok(None)) {
            shown_to = SESSION.read(call);
        }
        let headers = response.headers().iter();
        let headers = headers.filter_map(|(name, value)| Some((name.to_string(), value.to_str().ok()?.to_owned())));
        Self {
            status: response.status().as_u16(),
            headers: headers.collect(),
            body: response.body().clone(),
            session: SESSION.read(call),
            shown_to,
        }
    }

    async fn has_lost_its_session(&self, call: &Call) -> Result<bool> {
        let Some(cookie) = &self.shown_to else { return Ok(false) };
        match sessions::authenticate_browser(&call.cx, cookie).await {
            Err(error) if means_signed_out(&error) => Ok(true),
            caller => caller.map(|_| false),
        }
    }

    /// The reply to repeat to a browser that now has this session cookie, or `None` if it must not be repeated.
    fn for_browser_with(mut self, session: Option<String>) -> Option<Self> {
        if session.is_some() && session == self.shown_to && session != self.session {
            // The browser received the first reply. Its refresh token may have been rotated since, so the cookies are
            // not set again.
            self.headers.retain(|(name, _)| name != SET_COOKIE.as_str());
            return Some(self);
        }
        // A page may contain recovery codes, which the next person to use the browser must not see.
        (self.body.is_empty() || self.session == session).then_some(self)
    }

    fn into_response(self) -> Result<Response> {
        let response = http::Response::builder().status(self.status).extension(Replayed);
        let response = self.headers.into_iter().fold(response, |response, (name, value)| response.header(name, value));
        response.body(self.body).map_err(Error::internal)
    }
}
