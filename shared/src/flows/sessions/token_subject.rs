//! Which session a request is to be counted against.

use super::{VerifiedAccessToken, opaque};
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
        // Anybody can write another's ids into an opaque token, so its secret is checked against the stored session.
        (TokenKind::Page, _) => opaque::session_of(cx, PageCookie, token).await.ok()?,
        (TokenKind::Bearer, Some(_)) => opaque::session_of(cx, KnoxToken, token).await.ok()?,
    };
    Some(TokenSubject { session, access_token: None })
}
