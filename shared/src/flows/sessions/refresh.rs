//! Exchanging a refresh token.

use super::SessionTokens;
use super::authenticate::{SessionRecords, authenticate_browser};
use super::logout::end;
use super::session_tokens::{DraftTokens, IssueReason, TOUCH_INTERVAL, draft_tokens};
use crate::flows::caller::Caller;
use crate::flows::draft::Draft;
use crate::model::policy::Terms;
use crate::model::{AuditEvent, Error, LimitStatus, OauthClient, Result, Session, User};
use crate::services::Context;
use crate::services::store::{Item, Stored, Transaction, retry_if_stale};
use crate::services::tokens::{self, Claims, Expiry, Signer};

/// Two calls, one after the other.
pub async fn refresh(cx: &Context, token: &str) -> Result<SessionTokens> {
    let claims = tokens::read_refresh(cx, token, Expiry::Ignore).map_err(as_refresh_error)?;
    rotate(cx, &claims, None, |signer, user, session| draft_tokens(cx, signer, user, session, IssueReason::Refresh))
        .await
}

/// An expired token gets no new one. But if it has been exchanged before, it still shows that someone else has a copy.
async fn end_if_copied(cx: &Context, claims: &Claims) -> Result<()> {
    let session = cx.app.store.get::<Session>(&Session::key_for(claims.session)).await?;
    if session.is_some_and(|session| !session.accepts_refresh_token(claims.position, cx.now())) {
        end(cx, claims.session, AuditEvent::RefreshTokenReused).await?;
    }
    Ok(())
}

/// Takes the token that has these claims in exchange for whatever `issue` makes. `client` is the one that presents it.
pub(crate) async fn rotate<D: Draft>(
    cx: &Context,
    claims: &Claims,
    client: Option<&OauthClient>,
    issue: impl Fn(&Signer, &User, &mut Session) -> Result<D>,
) -> Result<D::Finished> {
    if claims.has_expired(cx.now()) {
        end_if_copied(cx, claims).await?;
        return Err(Error::InvalidRefreshToken { expired: true });
    }
    retry_if_stale(|| async {
        let (signer, mut items) = Signer::load_with(cx, &SessionRecords::keys(claims.session)).await?;
        let records = SessionRecords::take(cx, claims.session, &mut items)?;
        let Caller { user, session: read, .. } = records.check(cx, client).map_err(as_refresh_error)?;
        let now = cx.now();
        let mut session = Session::clone(&read);
        let Terms::Jwt { rotation, .. } = session.terms else {
            return Err(Error::InvalidRefreshToken { expired: false });
        };
        if session
            .refresh_chain
            .exchange(claims.position, rotation, cx.app.settings.lifetimes.refresh_twin_window, now)
            .is_err()
        {
            let mut tx = Transaction::default();
            tx.delete(session.key());
            cx.commit(tx).await?;
            cx.audit(AuditEvent::RefreshTokenReused, user.id).await;
            return Err(Error::InvalidRefreshToken { expired: false });
        }
        let status = cx.session_limit.map(|rate| session.count_refresh(rate, now));
        if let Some(full) = status.filter(LimitStatus::exceeded) {
            report(cx, full)?;
        }
        let issued = async { issue(&signer, &user, &mut session)?.finish(cx).await }.await;
        // A repeat does not replace the session, so any number of simultaneous refreshes finish behind the first.
        let is_repeat = session.refresh_chain == read.refresh_chain && now - read.last_used_at < TOUCH_INTERVAL;
        if is_repeat || issued.is_err() {
            count_alone(cx, &read).await?;
        } else {
            cx.commit(Transaction::of(|tx| tx.replace(&read, &session))?).await?;
            status.map_or(Ok(()), |status| report(cx, status))?;
        }
        issued
    })
    .await
}

/// Counts a refresh that stores nothing else, if its limit is kept in the session.
async fn count_alone(cx: &Context, read: &Stored<Session>) -> Result<()> {
    let Some(rate) = cx.session_limit else { return Ok(()) };
    let mut session = Session::clone(read);
    let mut status = session.count_refresh(rate, cx.now());
    if session.refreshes_until == read.refreshes_until {
        status.hits = cx.app.store.count_refresh(read, rate.max).await?.unwrap_or(status.hits);
    } else {
        cx.commit(Transaction::of(|tx| tx.replace(read, &session))?).await?;
    }
    report(cx, status)
}

/// Says that the request has been counted in its session, and refuses it if it is one too many.
fn report(cx: &Context, status: LimitStatus) -> Result<()> {
    cx.session_standing.get_or_init(|| status).outcome(cx.now())
}

/// The newest tokens of the session that a page token opens, for an app that has lost them. Nothing
/// is written: the refresh token is the one that was issued last.
pub async fn resume(cx: &Context, page_token: &str) -> Result<SessionTokens> {
    unless_expired(offer_again(cx, page_token).await?.finish(cx).await?)
}

/// [`resume`] for a page, which needs only the refresh token. It does not call the token hook.
pub async fn resume_refresh_token(cx: &Context, page_token: &str) -> Result<SessionTokens> {
    unless_expired(offer_again(cx, page_token).await?.for_refresh_token_only())
}

async fn offer_again(cx: &Context, page_token: &str) -> Result<DraftTokens> {
    let Caller { user, session, .. } = authenticate_browser(cx, page_token).await?;
    let (signer, _) = Signer::load_with(cx, &[]).await?;
    draft_tokens(cx, &signer, &user, &mut session.into_inner(), IssueReason::SignIn)
}

fn unless_expired(grant: SessionTokens) -> Result<SessionTokens> {
    if grant.refresh_expires_in > 0 { Ok(grant) } else { Err(Error::TokenExpired) }
}

pub(super) fn as_refresh_error(error: Error) -> Error {
    match error {
        Error::InvalidToken => Error::InvalidRefreshToken { expired: false },
        Error::TokenExpired => Error::InvalidRefreshToken { expired: true },
        other => other,
    }
}
