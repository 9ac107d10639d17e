//! Opaque session tokens, which are the hosted pages' cookie and the Knox token.
//!
//! A token holds the user id, the session id and 128 random bits. The ids let one read find both the user and the
//! session.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use uuid::Uuid;

use crate::model::rules::CredentialKind;
use crate::model::{Error, Result, Session, SessionRef};
use crate::services::Context;
use crate::services::vault::random;

/// Makes the session's token. The session stores only a digest of it.
pub(super) fn issue(cx: &Context, session: &mut Session) -> String {
    let token = BASE64.encode([session.user_id.into_bytes(), session.id.into_bytes(), random()].concat());
    session.digest = Some(cx.app.vault.digest(CredentialKind::of_opaque_token(session).label(), &token));
    token
}

/// Reads the ids from a token, or returns `None` if it is not an opaque token. Only [`matches_session`] checks its secret.
pub(super) fn parse(token: &str) -> Option<SessionRef> {
    match BASE64.decode(token).ok()?.as_chunks() {
        (&[user, session, _], []) => {
            Some(SessionRef { user_id: Uuid::from_bytes(user), session_id: Uuid::from_bytes(session) })
        }
        _ => None,
    }
}

/// Whether this is the session's token, and is of the kind that the caller expects.
pub(super) fn matches_session(cx: &Context, kind: CredentialKind, token: &str, session: &Session) -> bool {
    let is_right = session.digest.as_ref().is_some_and(|digest| cx.app.vault.matches(kind.label(), token, digest));
    is_right && CredentialKind::of_opaque_token(session) == kind
}

/// Checks a token against its stored session, and returns the session's ids. It does not check for revocation.
pub(super) async fn session_of(cx: &Context, kind: CredentialKind, token: &str) -> Result<SessionRef> {
    let session_ref = parse(token).ok_or(Error::InvalidToken)?;
    let session = cx.app.store.get::<Session>(&Session::key_for(session_ref)).await?;
    if session.is_some_and(|session| matches_session(cx, kind, token, &session)) {
        Ok(session_ref)
    } else {
        Err(Error::InvalidToken)
    }
}
