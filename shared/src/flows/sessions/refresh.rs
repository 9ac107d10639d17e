//! Exchanging a refresh token.

use super::SessionTokens;
use super::authenticate::{SessionRecords, authenticate_browser};
use super::logout::end;
use super::session_tokens::{DraftTokens, IssueReason, TOUCH_INTERVAL, draft_tokens};
use crate::flows::caller::Caller;
use crate::flows::draft::Draft;
use crate::model::policy::Terms;
use crate::model::{AuditEvent, Error, LimitStatus, OauthClient, Rate, Result, Session, Time, User};
use crate::services::Context;
use crate::services::store::{Item, Stored, Transaction, retry_if_stale};
use crate::services::tokens::{self, Claims, Expiry, Signer};

/// The outcome of a refresh, with the status of the rate limit that is counted in the session.
#[must_use]
#[non_exhaustive]
pub struct Refresh<T = SessionTokens> {
    pub outcome: Result<T>,
    /// `None` if no limit was given, or if the refresh failed before it had found a session to count in.
    pub limit_status: Option<LimitStatus>,
}

/// Exchanges a refresh token for new tokens. It makes two calls to the store, one after the other.
pub async fn refresh(cx: &Context, token: &str) -> Result<SessionTokens> {
    refresh_within_limit(cx, token, None).await.outcome
}

/// [`refresh`], counted against `limit`. The count is kept in the session, which a refresh writes anyway.
pub async fn refresh_within_limit(cx: &Context, token: &str, limit: Option<Rate>) -> Refresh {
    let claims = match tokens::read_refresh(cx, token, Expiry::Ignore) {
        Ok(claims) => claims,
        Err(error) => return Refresh::uncounted(as_refresh_error(error)),
    };
    rotate(cx, &claims, None, limit, |signer, user, session| {
        draft_tokens(cx, signer, user, session, IssueReason::Refresh)
    })
    .await
}

impl<T> Refresh<T> {
    fn uncounted(error: Error) -> Self {
        Self { outcome: Err(error), limit_status: None }
    }

    /// A refresh that is over its limit is refused, whatever its outcome would have been.
    fn counted(cx: &Context, outcome: Result<T>, limit_status: Option<LimitStatus>) -> Self {
        let allowed = limit_status.map_or(Ok(()), |status| status.outcome(cx.now()));
        Self { outcome: allowed.and(outcome), limit_status }
    }
}

/// Ends the session if this expired token has already been exchanged. An expired token gets no successor, but its reuse
/// still shows that someone else has a copy.
async fn end_if_reused(cx: &Context, claims: &Claims) -> Result<()> {
    let session = cx.app.store.get::<Session>(&Session::key_for(claims.session)).await?;
    if session.is_some_and(|session| !session.accepts_refresh_token(claims.position, cx.now())) {
        end(cx, claims.session, AuditEvent::RefreshTokenReused).await?;
    }
    Ok(())
}

/// Exchanges the refresh token that has these claims for the tokens that `issue` drafts. `client` is the OAuth client
/// that presents the token, if there is one.
pub(crate) async fn rotate<D: Draft>(
    cx: &Context,
    claims: &Claims,
    client: Option<&OauthClient>,
    limit: Option<Rate>,
    issue: impl Fn(&Signer, &User, &mut Session) -> Result<D>,
) -> Refresh<D::Finished> {
    retry_if_stale(|| try_to_rotate(cx, claims, client, limit, &issue)).await.unwrap_or_else(Refresh::uncounted)
}

/// One attempt at [`rotate`]. It returns an `Err` only if the request has not been counted in the session.
async fn try_to_rotate<D: Draft>(
    cx: &Context,
    claims: &Claims,
    client: Option<&OauthClient>,
    limit: Option<Rate>,
    issue: &impl Fn(&Signer, &User, &mut Session) -> Result<D>,
) -> Result<Refresh<D::Finished>> {
    if claims.has_expired(cx.now()) {
        end_if_reused(cx, claims).await?;
        return Err(Error::InvalidRefreshToken { expired: true });
    }
    let (signer, mut items) = Signer::load_with(cx, &SessionRecords::keys(claims.session)).await?;
    let records = SessionRecords::take(cx, claims.session, &mut items)?;
    let Caller { user, session: read, .. } = records.check(cx, client).map_err(as_refresh_error)?;

    let now = cx.now();
    let mut session = Session::clone(&read);
    advance_chain(cx, &mut session, claims, now).await?;
    let status = limit.map(|rate| session.count_refresh(rate, now));
    if let Some(Err(over_limit)) = status.map(|status| status.outcome(now)) {
        return Ok(Refresh { outcome: Err(over_limit), limit_status: status });
    }
    let issued = async { issue(&signer, &user, &mut session)?.finish(cx).await }.await;

    // A repeat does not replace the session, so any number of simultaneous refreshes can finish behind the first.
    let is_repeat = session.refresh_chain == read.refresh_chain && now - read.last_used_at < TOUCH_INTERVAL;
    if is_repeat || issued.is_err() {
        return Ok(Refresh::counted(cx, issued, store_only_the_count(cx, &read, limit).await?));
    }
    cx.commit(Transaction::of(|tx| tx.replace(&read, &session))?).await?;
    Ok(Refresh::counted(cx, issued, status))
}

/// Advances the session to the presented token's successor. If the token may no longer be exchanged, someone has copied
/// it, so the session is ended.
async fn advance_chain(cx: &Context, session: &mut Session, claims: &Claims, now: Time) -> Result<()> {
    let Terms::Jwt { rotation, .. } = session.terms else {
        return Err(Error::InvalidRefreshToken { expired: false });
    };
    let twin_window = cx.app.settings.lifetimes.refresh_twin_window;
    if session.refresh_chain.exchange(claims.position, rotation, twin_window, now).is_ok() {
        return Ok(());
    }
    let mut tx = Transaction::default();
    tx.delete(session.key());
    cx.commit(tx).await?;
    cx.audit(AuditEvent::RefreshTokenReused, session.user_id).await;
    Err(Error::InvalidRefreshToken { expired: false })
}

/// Counts a refresh that changes nothing else in the session.
async fn store_only_the_count(
    cx: &Context,
    read: &Stored<Session>,
    limit: Option<Rate>,
) -> Result<Option<LimitStatus>> {
    let Some(rate) = limit else { return Ok(None) };
    let mut session = Session::clone(read);
    let mut status = session.count_refresh(rate, cx.now());
    if session.refreshes_until == read.refreshes_until {
        status.hits = cx.app.store.count_refresh(read, rate.max).await?.unwrap_or(status.hits);
    } else {
        cx.commit(Transaction::of(|tx| tx.replace(read, &session))?).await?;
    }
    Ok(Some(status))
}

/// Returns the newest refresh token of the session behind the hosted pages' cookie, for an app that has lost it.
/// Nothing is written and the token hook is not called, so the access token may be empty.
pub async fn resume_refresh_token(cx: &Context, page_token: &str) -> Result<SessionTokens> {
    unless_expired(draft_again(cx, page_token).await?.for_refresh_token_only())
}

/// Drafts the current tokens of the session behind the hosted pages' cookie, without changing the stored session.
pub(crate) async fn draft_again(cx: &Context, page_token: &str) -> Result<DraftTokens> {
    let Caller { user, session, .. } = authenticate_browser(cx, page_token).await?;
    let (signer, _) = Signer::load_with(cx, &[]).await?;
    draft_tokens(cx, &signer, &user, &mut session.into_inner(), IssueReason::SignIn)
}

/// Returns the tokens, unless their refresh token has expired.
pub(crate) fn unless_expired(tokens: SessionTokens) -> Result<SessionTokens> {
    if tokens.refresh_expires_in > 0 { Ok(tokens) } else { Err(Error::TokenExpired) }
}

/// Turns an error about a token in general into the matching error about a refresh token.
pub(super) fn as_refresh_error(error: Error) -> Error {
    match error {
        Error::InvalidToken => Error::InvalidRefreshToken { expired: false },
        Error::TokenExpired => Error::InvalidRefreshToken { expired: true },
        other => other,
    }
}
