//! A session's tokens.

use chrono::TimeDelta;
use serde_json::Value;

use super::opaque;
use crate::flows::draft::Draft;
use crate::model::policy::{Rotation, Terms};
use crate::model::{Result, Session, User};
use crate::services::limits::{Counter, TOKEN_HOOK_CLIENTS, TOKEN_HOOK_SIGN_INS};
use crate::services::tokens::{DraftAccessToken, Signer, UnsignedToken};
use crate::services::{Context, events, hooks};

/// A refresh that changes nothing else records its time at most this often.
pub(super) const TOUCH_INTERVAL: TimeDelta = TimeDelta::minutes(1);

pub struct SessionTokens {
    pub user: User,
    pub access_token: String,
    pub expires_in: i64,
    /// Empty for a session with an opaque token.
    pub refresh_token: String,
    pub refresh_expires_in: i64,
    pub page_token: Option<String>,
    /// The sign-in began under a contract, whose client has no use for a cookie.
    pub client_holds_tokens: bool,
}

/// A [`SessionTokens`] in draft.
pub(crate) struct DraftTokens {
    grant: SessionTokens,
    /// Set under `TOKEN_HOOK_URL`.
    open: Option<HookCall>,
}

/// An access token that waits for the token hook's claims.
struct HookCall {
    token: UnsignedToken,
    /// What the hook is told of the session.
    session: Value,
    limit: Option<Counter>,
}

#[derive(Clone, Copy)]
pub(crate) enum IssueReason {
    SignIn,
    Refresh,
}

/// The routes' own limits forgive a successful sign-in, and are generous to OAuth clients.
fn hook_limit(cx: &Context, user: &User, session: &Session, reason: IssueReason) -> Option<Counter> {
    // Whoever has the password can use up the count, so the owner's reset starts a new one.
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
        self.grant.page_token = page_token;
        self
    }

    /// Does not call the token hook. The access token may be empty.
    pub(super) fn for_refresh_token_only(self) -> SessionTokens {
        self.grant
    }
}

impl Draft for DraftTokens {
    type Finished = SessionTokens;

    async fn finish(mut self, cx: &Context) -> Result<SessionTokens> {
        if let Some(HookCall { token, session, limit }) = self.open {
            if let Some(counter) = limit {
                counter.count(cx).await?.outcome(cx.now())?;
            }
            self.grant.access_token = hooks::finish_token(cx, token, &self.grant.user, session).await?;
        }
        Ok(self.grant)
    }
}

/// Issues the session's current tokens, and extends the session to outlast them.
pub(crate) fn draft_tokens(
    cx: &Context,
    signer: &Signer,
    user: &User,
    session: &mut Session,
    reason: IssueReason,
) -> Result<DraftTokens> {
    let now = cx.now();
    let left = (session.ends_at - now).num_seconds();
    let (access, expires_in, refresh_token, refresh_expires_in) = match session.terms {
        Terms::Jwt { access_secs, refresh_secs, rotation } => {
            // Dated from when it was first made, a successor is the very same token at each repeat.
            let made_at = if rotation == Rotation::Never { now } else { session.refresh_chain.newest_made_at() };
            let refresh_lifetime = refresh_secs.min((session.ends_at - made_at).num_seconds());
            let refresh_token = signer.refresh(cx, user, session, made_at, refresh_lifetime)?;
            let (access, refresh) = (access_secs.min(left), refresh_lifetime - (now - made_at).num_seconds());
            session.expires_at = session.ends_at.min(now + TimeDelta::seconds(access.max(refresh)) + TOUCH_INTERVAL);
            (signer.access(cx, user, session, access)?, access, refresh_token, refresh)
        }
        Terms::Opaque { lifetime_secs } => {
            let lifetime = lifetime_secs.min(left);
            session.expires_at = now + TimeDelta::seconds(lifetime);
            (DraftAccessToken::Signed(opaque::issue(cx, session)), lifetime, String::new(), 0)
        }
    };
    session.last_used_at = now;
    session.ip = cx.client.ip.map(|ip| ip.to_string());
    let (access_token, open) = match access {
        DraftAccessToken::Signed(token) => (token, None),
        DraftAccessToken::Unsigned(token) => {
            let limit = hook_limit(cx, user, session, reason);
            (String::new(), Some(HookCall { token, session: events::about_session(session), limit }))
        }
    };
    let grant = SessionTokens {
        user: user.clone(),
        access_token,
        expires_in,
        refresh_token,
        refresh_expires_in,
        page_token: None,
        client_holds_tokens: session.client_holds_tokens,
    };
    Ok(DraftTokens { grant, open })
}
