//! Exchanging a refresh token, which comes in the body or in the refresh cookie.

use postern_shared::flows::sessions::{self, Refresh};
use postern_shared::{Error, Problem, Result};

use crate::call::{Call, RateLimitToken};
use crate::forms::MaybeRefreshToken;
use crate::refresh_cookie::{self, KnownOrigin};
use crate::reply::WithLimitStatus;
use crate::views::{self, SignedIn, signed_in};

/// Finds the refresh token for the rate limit: the one in the body, or else the one in the cookie.
pub fn credential(call: &Call) -> RateLimitToken {
    match call.form().ok().and_then(|form: MaybeRefreshToken| form.refresh_token) {
        None if call.settings().refresh_cookie => {
            let cookie = KnownOrigin::check(call).ok().and_then(|origin| refresh_cookie::read(call, &origin));
            RateLimitToken { is_cookie: true, ..RateLimitToken::refresh(cookie) }
        }
        token => RateLimitToken::refresh(token),
    }
}

pub async fn refresh(call: &Call, origin: KnownOrigin, form: MaybeRefreshToken) -> Result<WithLimitStatus<SignedIn>> {
    let came_in_the_body = form.refresh_token.is_some();
    let token = match form.refresh_token.map(String::from).or_else(|| refresh_cookie::read(call, &origin)) {
        Some(token) => token,
        // The browser has dropped an expired cookie, or never had one.
        None if call.settings().refresh_cookie => return Err(Error::InvalidRefreshToken { expired: true }),
        None => return Err(Error::field("refresh_token", Problem::Missing)),
    };
    let Refresh { outcome, limit_status, .. } =
        sessions::refresh_within_limit(&call.cx, &token, call.session_limit).await;
    let reply = match outcome {
        Ok(mut tokens) => {
            // If the token came in the cookie, scripts could not read it, so they must not be given its replacement.
            tokens.client_holds_tokens &= came_in_the_body;
            Ok(signed_in(call, origin, "Token refreshed successfully", tokens))
        }
        Err(refusal) => Err(views::error(call, &refusal)),
    };
    Ok(WithLimitStatus { reply, status: limit_status })
}
