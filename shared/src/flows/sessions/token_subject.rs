//! Finding the session against which a request's rate limits are counted.

use super::{VerifiedAccessToken, opaque};
use crate::model::SessionRef;
use crate::model::rules::CredentialKind::{KnoxToken, PageCookie};
use crate::services::Context;
use crate::services::tokens::{self, Expiry};

/// The kind of token that a route accepts. Only that kind is counted, or anyone with an access token could use up the
/// session's rate limits for refreshes and for the hosted pages.
#[derive(Clone, Copy, PartialEq)]
pub enum TokenKind {
    /// An access token, or a Knox token.
    Bearer,
    Refresh,
    /// The hosted pages' cookie.
    Page,
}

/// The session that a genuine token names. The session may have ended since.
#[non_exhaustive]
pub struct TokenSubject {
    pub session: SessionRef,
    /// Set if the token is an access token, so that its signature need not be checked twice.
    pub access_token: Option<VerifiedAccessToken>,
}

/// Returns `None` for a token that is forged, expired or of another kind.
pub async fn token_subject(cx: &Context, kind: TokenKind, token: &str) -> Option<TokenSubject> {
    let session = match (kind, opaque::parse(token)) {
        (TokenKind::Bearer, None) => {
            let verified = VerifiedAccessToken::read(cx, token).await.ok()?;
            return Some(TokenSubject { session: verified.0.session, access_token: Some(verified) });
        }
        (TokenKind::Refresh, _) => tokens::read_refresh(cx, token, Expiry::Enforce).ok()?.session,
        // Anyone can put another user's ids in an opaque token, so its secret is checked against the stored session.
        (TokenKind::Page, _) => opaque::session_of(cx, PageCookie, token).await.ok()?,
        (TokenKind::Bearer, Some(_)) => opaque::session_of(cx, KnoxToken, token).await.ok()?,
    };
    Some(TokenSubject { session, access_token: None })
}
