//! The session record.

use chrono::TimeDelta;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::policy::Terms;
use super::rules::SessionStamp;
use super::{Delegation, LimitStatus, Rate, RefreshChain, Time, TokenPosition};

/// How the user proved who they are: the `amr` claim, in RFC 8176's names where it has one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub enum Method {
    #[serde(rename = "pwd")]
    Password,
    #[serde(rename = "email")]
    Email,
    #[serde(rename = "otp")]
    Totp,
    #[serde(rename = "recovery")]
    RecoveryCode,
    #[serde(rename = "passkey")]
    Passkey,
    #[serde(rename = "fed")]
    Provider,
    #[serde(rename = "mfa")]
    MultipleFactors,
}

/// One sign-in of a user, or one OAuth client's access on their behalf. A user's tokens each belong to a session.
#[derive(Clone, Serialize, Deserialize)]
pub struct Session {
    pub id: Uuid,
    pub user_id: Uuid,
    pub methods: Vec<Method>,
    /// The name of the provider that the user signed in through, if any.
    pub provider: Option<String>,
    /// Set if an OAuth client holds the session.
    pub delegation: Option<Delegation>,
    pub created_at: Time,
    /// The last login or refresh. Merely presenting an access token writes nothing.
    pub last_used_at: Time,
    pub ip: Option<String>,
    pub user_agent: Option<String>,

    /// The user's session epoch, as it was read with the password hash. A login that races a password change therefore
    /// gets a session that is already revoked.
    pub(crate) epoch: i64,
    #[serde(default)]
    pub(crate) stamp: SessionStamp,
    /// When the user last signed in or reauthenticated with a passkey, a provider or an emailed code.
    pub(crate) present_at: Option<Time>,
    /// The passkey with which the user last reauthenticated.
    pub(crate) confirmed_passkey: Option<Uuid>,
    /// When the provider says that the user authenticated, if that was before this session began.
    pub(crate) authenticated_at: Option<Time>,
    pub(crate) terms: Terms,
    /// The value of `Policy::clients_hold_tokens` under which the sign-in began.
    #[serde(default)]
    pub(crate) client_holds_tokens: bool,
    #[serde(flatten)]
    pub(crate) refresh_chain: RefreshChain,
    /// The number of refreshes in the current window, if their rate limit is counted in the session.
    pub(crate) refreshes: Option<u32>,
    /// When that window closes.
    pub(crate) refreshes_until: Option<Time>,
    /// A keyed digest of the session's opaque token, if it has one.
    pub(crate) digest: Option<String>,
    /// When the session's last token expires. A refresh extends this, up to `ends_at`.
    pub(crate) expires_at: Time,
    /// When the session ends, however often it is refreshed.
    pub(crate) ends_at: Time,
}

impl Session {
    const RECENT_AUTHENTICATION: TimeDelta = TimeDelta::minutes(5);

    /// Whether the user has authenticated without a password so recently that they need not be asked for one.
    pub fn has_recent_authentication(&self, now: Time) -> bool {
        self.present_at.is_some_and(|at| now - at < Self::RECENT_AUTHENTICATION)
    }

    /// When the user authenticated. An OAuth client's session may begin long after that.
    pub(crate) fn signed_in_at(&self) -> Time {
        let own = self.authenticated_at.unwrap_or(self.created_at);
        self.delegation.as_ref().map_or(own, |delegation| delegation.auth_time)
    }

    /// Whether a refresh with this token would succeed.
    pub(crate) fn accepts_refresh_token(&self, token: TokenPosition, now: Time) -> bool {
        let Terms::Jwt { rotation, .. } = self.terms else { return false };
        self.refresh_chain.clone().exchange(token, rotation, TimeDelta::zero(), now).is_ok()
    }

    /// Counts one refresh against the rate limit, in a new window if the last has closed.
    pub(crate) fn count_refresh(&mut self, rate: Rate, now: Time) -> LimitStatus {
        let (before, resets_at) = match self.refreshes.zip(self.refreshes_until) {
            Some((hits, until)) if until > now => (hits, until),
            _ => (0, now + TimeDelta::seconds(rate.window_secs)),
        };
        let hits = before.saturating_add(1);
        (self.refreshes, self.refreshes_until) = (Some(hits), Some(resets_at));
        LimitStatus { max: rate.max, hits, resets_at }
    }
}

/// Identifies the session that a token belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub struct SessionRef {
    #[serde(rename = "sub")]
    pub user_id: Uuid,
    #[serde(rename = "sid")]
    pub session_id: Uuid,
}

/// The session and the client that an access token was issued for.
#[derive(Clone)]
pub(crate) struct AccessTokenSubject {
    pub session: SessionRef,
    /// Set if a first-party OAuth client holds the session.
    pub client_id: Option<String>,
}
