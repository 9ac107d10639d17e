//! Ending sessions.

use uuid::Uuid;

use super::opaque;
use super::refresh::as_refresh_error;
use crate::flows::caller::{Caller, update_own_account};
use crate::model::rules::CredentialKind::{KnoxToken, PageCookie};
use crate::model::rules::RevokingEvent;
use crate::model::{AuditEvent, Error, Result, Session, SessionRef};
use crate::services::Context;
use crate::services::store::Transaction;
use crate::services::tokens::{self, Expiry};

/// Ends the sessions that a browser's two cookies name. A cookie that names no session is ignored.
pub async fn log_out_browser(cx: &Context, page_cookie: Option<&str>, refresh_cookie: Option<&str>) -> Result<()> {
    let mut session_refs = Vec::new();
    if let Some(cookie) = page_cookie {
        match opaque::session_of(cx, PageCookie, cookie).await {
            Err(Error::InvalidToken) => {}
            session => session_refs.push(session?),
        }
    }
    let claims = refresh_cookie.and_then(|token| tokens::read_refresh(cx, token, Expiry::Ignore).ok());
    session_refs.extend(claims.map(|claims| claims.session));
    session_refs.dedup();
    for session in session_refs {
        end(cx, session, AuditEvent::LoggedOut).await?;
    }
    Ok(())
}

/// Ends the session of each token given. The call succeeds if at least one token is genuine, even if that token has
/// expired or its session has already ended. `access_token` may also be a Knox token.
pub async fn log_out_tokens(cx: &Context, access_token: Option<&str>, refresh_token: Option<&str>) -> Result<()> {
    let mut session_refs = Vec::new();
    if let Some(token) = refresh_token {
        session_refs.push(
            tokens::read_refresh(cx, token, Expiry::Ignore).map(|claims| claims.session).map_err(as_refresh_error),
        );
    }
    if let Some(token) = access_token {
        match session_of(cx, token).await {
            Err(error) if error != Error::InvalidToken => return Err(error),
            outcome => session_refs.push(outcome),
        }
    }
    let mut genuine: Vec<_> = session_refs.iter().flatten().copied().collect();
    genuine.dedup();
    if genuine.is_empty() {
        return Err(session_refs.into_iter().find_map(Result::err).unwrap_or(Error::TokenMissing));
    }
    for session in genuine {
        end(cx, session, AuditEvent::LoggedOut).await?;
    }
    Ok(())
}

async fn session_of(cx: &Context, token: &str) -> Result<SessionRef> {
    match opaque::parse(token) {
        Some(_) => opaque::session_of(cx, KnoxToken, token).await,
        None => tokens::read_access(cx, token, Expiry::Ignore).await.map(|bearer| bearer.session),
    }
}

/// Ends all of the caller's sessions. It raises the user's epoch, so it takes one write however many there are.
pub async fn log_out_everywhere(cx: &Context, caller: &Caller) -> Result<()> {
    update_own_account(cx, caller, |user, _| {
        user.revoke(RevokingEvent::SignedOutEverywhere, None);
        Ok(())
    })
    .await?;
    cx.audit(AuditEvent::LoggedOutEverywhere, caller.user.id).await;
    Ok(())
}

/// Ends one of the caller's own sessions.
pub async fn revoke(cx: &Context, caller: &Caller, session_id: Uuid) -> Result<()> {
    let session_ref = SessionRef { user_id: caller.user.id, session_id };
    let session = cx.app.store.get::<Session>(&Session::key_for(session_ref)).await?;
    session.filter(|session| caller.rules.is_session_valid(session, &caller.user)).ok_or(Error::NotFound)?;
    end(cx, session_ref, AuditEvent::SessionRevoked).await
}

/// Deletes a session, and records `event` in the user's history.
pub(crate) async fn end(cx: &Context, session: SessionRef, event: AuditEvent) -> Result<()> {
    let mut tx = Transaction::default();
    tx.delete(Session::key_for(session));
    cx.commit(tx).await?;
    cx.audit_unless_gone(event, session.user_id).await;
    Ok(())
}
