//! Issuing a session's access token and refresh token.

use chrono::TimeDelta;
use serde_json::Value;

use super::opaque;
use crate::flows::draft::Draft;
use crate::model::policy::{Rotation, Terms};
use crate::model::{Result, Session, User};
use crate::services::limits::{Counter, TOKEN_HOOK_CLIENTS, TOKEN_HOOK_SIGN_INS};
use crate::services::tokens::{DraftAccessToken, Signer, UnsignedToken};
use crate::services::{Context, events, hooks};

/// A refresh that changes nothing else in the session updates `last_used_at` at most this often.
pub(super) const TOUCH_INTERVAL: TimeDelta = TimeDelta::minutes(1);

/// The tokens that a sign-in or a refresh returns. Lifetimes are in seconds.
pub struct SessionTokens {
    pub user: User,
    pub access_token: String,
    pub expires_in: i64,
    /// Empty for a session with an opaque token.
    pub refresh_token: String,
    pub refresh_expires_in: i64,
    /// The value of the hosted pages' cookie, if the user has just signed in there.
    pub page_token: Option<String>,
    /// The sign-in began under a contract whose client keeps the refresh token itself, and needs no cookie.
    pub client_holds_tokens: bool,
}

/// [`SessionTokens`] for which the token hook, if there is one, has not yet been called. See [`Draft`].
pub(crate) struct DraftTokens {
    tokens: SessionTokens,
    /// The call that will complete the access token, if `TOKEN_HOOK_URL` is set.
    hook_call: Option<HookCall>,
}

/// An access token that waits for the token hook's claims.
struct HookCall {
    token: UnsignedToken,
    /// The description of the session that is sent to the hook.
    session: Value,
    limit: Option<Counter>,
}

/// Why tokens are being issued. This decides which rate limit applies to the token hook.
#[derive(Clone, Copy)]
pub(crate) enum IssueReason {
    SignIn,
    Refresh,
}

/// Chooses the rate limit for a call to the token hook. The routes' own limits are not enough, because they refund a
/// successful sign-in and are generous to OAuth clients.
fn hook_limit(cx: &Context, user: &User, session: &Session, reason: IssueReason) -> Option<Counter> {
    // Anyone who has the password can use up the limit, so a password reset by the owner starts a new count.
    let account = format!("{} {:?}", user.id, user.last_reset.as_ref().map(|reset| reset.at));
    match (&session.delegation, reason) {
        (Some(delegation), _) => {
            Counter::adjustable(&cx.app, &TOKEN_HOOK_CLIENTS, &format!("{account} {}", delegation.client_id))
        }
        (None, IssueReason::SignIn) => Counter::adjustable(&cx.app, &TOKEN_HOOK_SIGN_INS, &account),
        // The refresh routes count every request.
        (None, IssueReason::Refresh) => None,
    }
}

impl DraftTokens {
    pub(super) fn with_page_token(mut self, page_token: Option<String>) -> Self {
        self.tokens.page_token = page_token;
        self
    }

    /// Returns the tokens without calling the token hook, so the access token may be empty.
    pub(super) fn for_refresh_token_only(self) -> SessionTokens {
        self.tokens
    }
}

impl Draft for DraftTokens {
    type Finished = SessionTokens;

    async fn finish(mut self, cx: &Context) -> Result<SessionTokens> {
        if let Some(HookCall { token, session, limit }) = self.hook_call {
            if let Some(counter) = limit {
                counter.count(cx).await?.outcome(cx.now())?;
            }
            self.tokens.access_token = hooks::finish_token(cx, token, &self.tokens.user, session).await?;
        }
        Ok(self.tokens)
    }
}

/// Drafts the session's current tokens, and extends the session to outlast them.
pub(crate) fn draft_tokens(
    cx: &Context,
    signer: &Signer,
    user: &User,
    session: &mut Session,
    reason: IssueReason,
) -> Result<DraftTokens> {
    let now = cx.now();
    let secs_left = (session.ends_at - now).num_seconds();
    let (access, expires_in, refresh_token, refresh_expires_in) = match session.terms {
        Terms::Jwt { access_secs, refresh_secs, rotation } => {
            // A rotating token is dated from when it was first made, so a repeated refresh returns the same token.
            let made_at = if rotation == Rotation::Never { now } else { session.refresh_chain.newest_made_at() };
            let refresh_lifetime = refresh_secs.min((session.ends_at - made_at).num_seconds());
            let refresh_token = signer.refresh(cx, user, session, made_at, refresh_lifetime)?;
            let (access, refresh) = (access_secs.min(secs_left), refresh_lifetime - (now - made_at).num_seconds());
            session.expires_at = session.ends_at.min(now + TimeDelta::seconds(access.max(refresh)) + TOUCH_INTERVAL);
            (signer.access(cx, user, session, access)?, access, refresh_token, refresh)
        }
        Terms::Opaque { lifetime_secs } => {
            let lifetime = lifetime_secs.min(secs_left);
            session.expires_at = now + TimeDelta::seconds(lifetime);
            (DraftAccessToken::Signed(opaque::issue(cx, session)), lifetime, String::new(), 0)
        }
    };
    session.last_used_at = now;
    session.ip = cx.client.ip.map(|ip| ip.to_string());
    let (access_token, hook_call) = match access {
        DraftAccessToken::Signed(token) => (token, None),
        DraftAccessToken::Unsigned(token) => {
            let limit = hook_limit(cx, user, session, reason);
            (String::new(), Some(HookCall { token, session: events::about_session(session), limit }))
        }
    };
    let tokens = SessionTokens {
        user: user.clone(),
        access_token,
        expires_in,
        refresh_token,
        refresh_expires_in,
        page_token: None,
        client_holds_tokens: session.client_holds_tokens,
    };
    Ok(DraftTokens { tokens, hook_call })
}
