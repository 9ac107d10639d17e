//! The released path of [`crate::flows::sessions`].

use crate::flows::draft::Draft;
use crate::flows::sessions as today;
pub use crate::flows::sessions::{
    Caller, Login, Method, Session, SessionTokens as Grant, TokenKind, list, log_out_everywhere, of, page, revoke,
};
use crate::legacy::context::noting_caller;
use crate::legacy::errors::{as_released, tokens_or_error};
use crate::model::{Password, Result, SessionRef};
use crate::services::Context;

#[deprecated = "use `flows::sessions::authenticate`"]
pub async fn authenticate(cx: &Context, token: &str) -> Result<Caller> {
    noting_caller(cx, today::authenticate(cx, token).await)
}

#[deprecated = "use `flows::sessions::authenticate_browser`"]
pub async fn authenticate_browser(cx: &Context, page_token: &str) -> Result<Caller> {
    noting_caller(cx, today::authenticate_browser(cx, page_token).await)
}

#[deprecated = "use `flows::sessions::refresh_within_limit`"]
pub async fn refresh(cx: &Context, token: &str) -> Result<Grant> {
    let refresh = today::refresh_within_limit(cx, token, cx.session_limit).await;
    if let Some(status) = refresh.limit_status {
        cx.session_standing.get_or_init(|| status);
    }
    refresh.outcome.map_err(as_released)
}

#[deprecated = "use `flows::sessions::resume_refresh_token`"]
pub async fn resume(cx: &Context, page_token: &str) -> Result<Grant> {
    let tokens = today::draft_again(cx, page_token).await?.finish(cx).await.map_err(as_released)?;
    today::unless_expired(tokens)
}

#[deprecated = "use `flows::sessions::token_subject`"]
pub async fn named_by(cx: &Context, kind: TokenKind, token: &str) -> Option<SessionRef> {
    Some(today::token_subject(cx, kind, token).await?.session)
}

/// `access_token` may also be the pages' cookie.
#[deprecated = "use `flows::sessions::log_out_tokens` or `log_out_browser`"]
pub async fn log_out(cx: &Context, access_token: Option<&str>, refresh_token: Option<&str>) -> Result<()> {
    match access_token {
        Some(cookie) if named_by(cx, TokenKind::Page, cookie).await.is_some() => {
            today::log_out_browser(cx, Some(cookie), refresh_token).await
        }
        _ => today::log_out_tokens(cx, access_token, refresh_token).await,
    }
}

#[deprecated = "use `flows::sessions::log_in`"]
pub async fn log_in(cx: &Context, login: &Login, password: &Password) -> Result<Grant> {
    tokens_or_error(today::log_in(cx, login, password).await)
}

pub mod reauthenticate {
    pub use crate::flows::sessions::reauthenticate::by_code;
    use crate::flows::sessions::{Caller, reauthenticate as today};
    use crate::services::Context;

    forward! {
        fn send_code(cx: &Context, caller: &Caller) -> String;
    }
}
