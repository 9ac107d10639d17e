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

/// Ends the session of each of a browser's two cookies. A cookie that names no session is no error.
pub async fn log_out_browser(cx: &Context, page_cookie: Option<&str>, refresh_cookie: Option<&str>) -> Result<()> {
    let mut named = Vec::new();
    if let Some(cookie) = page_cookie {
        match opaque::session_of(cx, PageCookie, cookie).await {
            Err(Error::InvalidToken) => {}
            session => named.push(session?),
        }
    }
    let claims = refresh_cookie.and_then(|token| tokens::read_refresh(cx, token, Expiry::Ignore).ok());
    named.extend(claims.map(|claims| claims.session));
    named.dedup();
    for session in named {
        end(cx, session, AuditEvent::LoggedOut).await?;
    }
    Ok(())
}

/// Ends the session of each token given. One sound token is enough, even an expired one, and a
/// session that has already ended is no error. `access_token` may also be a Knox token.
pub async fn log_out_tokens(cx: &Context, access_token: Option<&str>, refresh_token: Option<&str>) -> Result<()> {
    let mut named = Vec::new();
    if let Some(token) = refresh_token {
        named.push(
            tokens::read_refresh(cx, token, Expiry::Ignore).map(|claims| claims.session).map_err(as_refresh_error),
        );
    }
    if let Some(token) = access_token {
        match session_of(cx, token).await {
            Err(error) if error != Error::InvalidToken => return Err(error),
            outcome => named.push(outcome),
        }
    }
    let mut sound: Vec<_> = named.iter().flatten().copied().collect();
    sound.dedup();
    if sound.is_empty() {
        return Err(named.into_iter().find_map(Result::err).unwrap_or(Error::TokenMissing));
    }
    for session in sound {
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

/// One write, however many sessions there are.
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
    let named = SessionRef { user_id: caller.user.id, session_id };
    let session = cx.app.store.get::<Session>(&Session::key_for(named)).await?;
    session.filter(|session| caller.rules.upholds_session(session, &caller.user)).ok_or(Error::NotFound)?;
    end(cx, named, AuditEvent::SessionRevoked).await
}

pub(crate) async fn end(cx: &Context, session: SessionRef, event: AuditEvent) -> Result<()> {
    let mut tx = Transaction::default();
    tx.delete(Session::key_for(session));
    cx.commit(tx).await?;
    cx.audit_unless_gone(event, session.user_id).await;
    Ok(())
}
