//! Which session a request is to be counted against.

use super::opaque;
use crate::model::SessionRef;
use crate::model::rules::CredentialKind::{KnoxToken, PageCookie};
use crate::services::Context;
use crate::services::tokens::{self, Expiry};

/// A route takes one kind. Were another counted too, whoever has an access token could use up the
/// limits of the refresh token and of the pages.
#[derive(Clone, Copy, PartialEq)]
pub enum TokenKind {
    /// An access token, or a Knox token.
    Bearer,
    Refresh,
    Page,
}

/// The session that a sound token names, without asking whether it still stands.
pub async fn named_by(cx: &Context, kind: TokenKind, token: &str) -> Option<SessionRef> {
    match (kind, opaque::parse(token)) {
        (TokenKind::Refresh, _) => tokens::read_refresh(cx, token, Expiry::Enforce).ok().map(|claims| claims.session),
        // Anybody can write the ids of an opaque token, and so could use up another's limit.
        (TokenKind::Page, _) => opaque::session_of(cx, PageCookie, token).await.ok(),
        (TokenKind::Bearer, Some(_)) => opaque::session_of(cx, KnoxToken, token).await.ok(),
        (TokenKind::Bearer, None) => tokens::claimed_session(cx, token).await,
    }
}
