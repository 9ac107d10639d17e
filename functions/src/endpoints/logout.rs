use postern_shared::flows::sessions::{self, Caller};
use postern_shared::{Error, Result};

use super::refresh_token;
use crate::call::{Authenticate, Call, OptionalBearer, RateLimitToken};
use crate::forms::MaybeRefreshToken;
use crate::refresh_cookie::{self, KnownOrigin};
use crate::views::{SignedOut, signed_out};

/// Finds the token for the rate limit: the refresh token if one was sent, and otherwise the `Authorization` header's.
pub fn credential(call: &Call) -> RateLimitToken {
    Some(refresh_token::credential(call)).filter(|sent| sent.token.is_some()).unwrap_or(RateLimitToken::in_header(call))
}

pub async fn logout(call: &Call, OptionalBearer(access): OptionalBearer, form: MaybeRefreshToken) -> Result<SignedOut> {
    let cookie = refresh_cookie::read(call, &KnownOrigin::of(call).await?);
    let refresh = form.refresh_token.map(String::from).or(cookie);
    match sessions::log_out_tokens(&call.cx, access.as_deref(), refresh.as_deref()).await {
        // A browser whose cookie is missing or invalid is already logged out. Succeed, so that the reply clears the
        // cookie.
        Err(Error::TokenMissing | Error::InvalidRefreshToken { .. }) if call.settings().refresh_cookie => {}
        outcome => outcome?,
    }
    Ok(signed_out(call, "Logout successful"))
}

pub async fn everywhere(call: &Call, caller: Caller, (): ()) -> Result<SignedOut> {
    sessions::log_out_everywhere(&call.cx, &caller).await?;
    Ok(signed_out(call, "Logged out from all devices"))
}
