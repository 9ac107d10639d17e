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

#[derive(Clone, Serialize, Deserialize)]
pub struct Session {
    pub id: Uuid,
    pub user_id: Uuid,
    pub methods: Vec<Method>,
    /// The name of the one that the sign-in came through.
    pub provider: Option<String>,
    pub delegation: Option<Delegation>,
    pub created_at: Time,
    /// The last login or refresh. Merely presenting an access token writes nothing.
    pub last_used_at: Time,
    pub ip: Option<String>,
    pub user_agent: Option<String>,

    /// The user's session epoch as read with the password hash. A login that races a password
    /// change thus gets a session that is already dead.
    pub(crate) epoch: i64,
    #[serde(default)]
    pub(crate) stamp: SessionStamp,
    /// When the user last signed in or confirmed it is them by passkey, provider or mailed code.
    pub(crate) present_at: Option<Time>,
    /// The passkey with which they last confirmed it.
    pub(crate) confirmed_passkey: Option<Uuid>,
    /// When the provider says that they authenticated, if that was before this session began.
    pub(crate) authenticated_at: Option<Time>,
    pub(crate) terms: Terms,
    /// As in the policy under which the sign-in began.
    #[serde(default)]
    pub(crate) client_holds_tokens: bool,
    #[serde(flatten)]
    pub(crate) refresh_chain: RefreshChain,
    /// The count of a limit that is kept here, and when its window closes.
    pub(crate) refreshes: Option<u32>,
    pub(crate) refreshes_until: Option<Time>,
    /// Of an opaque token's secret part.
    pub(crate) digest: Option<String>,
    /// When its last token runs out. A refresh moves this, up to `ends_at`.
    pub(crate) expires_at: Time,
    pub(crate) ends_at: Time,
}

impl Session {
    const RECENT_AUTHENTICATION: TimeDelta = TimeDelta::minutes(5);

    /// Whether the user has shown so recently that they are there, that the password need not be asked for.
    pub fn has_recent_authentication(&self, now: Time) -> bool {
        self.present_at.is_some_and(|at| now - at < Self::RECENT_AUTHENTICATION)
    }

    /// When the user gave their factors. A client's session may begin long after.
    pub(crate) fn signed_in_at(&self) -> Time {
        let own = self.authenticated_at.unwrap_or(self.created_at);
        self.delegation.as_ref().map_or(own, |delegation| delegation.auth_time)
    }

    /// Whether a refresh with this token would succeed.
    pub(crate) fn accepts_refresh_token(&self, token: TokenPosition, now: Time) -> bool {
        let Terms::Jwt { rotation, .. } = self.terms else { return false };
        self.refresh_chain.clone().exchange(token, rotation, TimeDelta::zero(), now).is_ok()
    }

    /// Adds one refresh, in a new window if the last has closed.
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

/// The session that a token speaks for.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
pub struct SessionRef {
    #[serde(rename = "sub")]
    pub user_id: Uuid,
    #[serde(rename = "sid")]
    pub session_id: Uuid,
}

/// What an access token names.
#[derive(Clone)]
pub(crate) struct AccessTokenSubject {
    pub session: SessionRef,
    /// If the session is a first-party client's.
    pub client_id: Option<String>,
}
