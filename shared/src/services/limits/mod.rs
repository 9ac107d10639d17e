//! Rate limits. Each counter has a fixed window, which opens at its first request.
//!
//! `requests.rs` counts requests against their routes' limits, and `guesses.rs` counts guesses at passwords and codes.

mod guesses;
mod requests;

use std::net::{IpAddr, Ipv6Addr};
use std::time::Duration;

use chrono::TimeDelta;

pub(crate) use self::guesses::{Guess, clear_failed_logins, client_digest};
pub use self::requests::{CountedRequest, RequestSource, rate_counted_in_session};
use crate::model::Result;
pub use crate::model::{FairCounting, Limit, LimitStatus, Per, Rate, Verdict};
use crate::services::store::CounterState;
use crate::services::{App, Context};

/// Failed logins to one account, from all IP addresses together.
pub const FAILED_LOGINS: Limit = Limit::per_hour("failed-logins", 100);
/// Further failed logins that one IP address may make to an account that has already had a few.
pub const FAILED_LOGINS_PER_CLIENT: Limit = Limit::per_hour("failed-logins-per-client", 15);
/// Wrong passwords from a session that is asked for its password again.
pub const WRONG_PASSWORDS_PER_SESSION: Limit = Limit::per_hour("wrong-passwords-per-session", 15);
/// Requests to change the email address, per user. Only a request with the right password counts, so that a stolen
/// token cannot use up the limit.
pub const CHANGE_EMAIL: Limit = Limit::per_hour("change-email", 5).by(Per::User);
/// Emails of one kind that anybody can have sent to one email address, such as reset links.
pub const MAILS_PER_ADDRESS: Limit = Limit::per_hour("mails-per-address", 10);
/// Security notices of one kind to one user, and their reauthentication codes. It is high, so that a thief cannot
/// silence a notice without the user seeing many of them first.
pub const NOTICES_PER_ADDRESS: Limit = Limit::per_hour("notices-per-address", 60);
/// Calls to the token hook for one user's sign-ins.
pub const TOKEN_HOOK_SIGN_INS: Limit = Limit::per_hour("token-hook-sign-ins", 100);
/// Calls to the token hook for one user's tokens at one OAuth client.
pub const TOKEN_HOOK_CLIENTS: Limit = Limit::per_hour("token-hook-clients", 600);
/// Calls to the sign-up hook for sign-ups through a provider and for takeovers of a pending one, per IP address.
pub const SIGN_UP_HOOK: Limit = Limit::per_hour("sign-up-hook", 300);
/// Sign-ins with the right password that are passed to a Cognito pool, per user. Each can make the pool send an SMS.
pub const COGNITO_SIGN_INS: Limit = Limit::per_hour("cognito-sign-ins", 10);
/// All of one IP address's logins for one user that reach a Cognito pool, whatever the pool answers.
pub const COGNITO_CALLS: Limit = Limit::per_hour("cognito-calls", 60);

/// The limits that flows apply themselves and that `RATE_LIMITS` may change.
pub const FLOW_LIMITS: &[Limit] = &[
    FAILED_LOGINS,
    FAILED_LOGINS_PER_CLIENT,
    WRONG_PASSWORDS_PER_SESSION,
    CHANGE_EMAIL,
    MAILS_PER_ADDRESS,
    NOTICES_PER_ADDRESS,
    TOKEN_HOOK_SIGN_INS,
    TOKEN_HOOK_CLIENTS,
    SIGN_UP_HOOK,
    COGNITO_SIGN_INS,
    COGNITO_CALLS,
];

/// For how long after it was counted an attempt is assumed to be still in progress.
const ATTEMPT_DURATION: TimeDelta = TimeDelta::seconds(2);
const RETRY_INTERVAL: Duration = Duration::from_millis(200);
const MAX_RETRIES: u32 = 8;

/// What a client is counted under: its IPv4 address, or its IPv6 /64, since one client controls a whole /64.
fn network(address: Option<IpAddr>) -> String {
    match address.map(|address| address.to_canonical()) {
        Some(IpAddr::V4(v4)) => v4.to_string(),
        Some(IpAddr::V6(v6)) => format!("{}/64", Ipv6Addr::from_bits(v6.to_bits() >> 64 << 64)),
        None => "unknown".to_owned(),
    }
}

/// Counts a call that costs money or causes load, whatever its outcome. Each pair of `subject` and IP address has its
/// own counter.
pub(crate) async fn count_call(cx: &Context, limit: &Limit, subject: &str) -> Result<()> {
    match Counter::adjustable(&cx.app, limit, &format!("{subject} {}", network(cx.client.ip))) {
        Some(counter) => counter.count(cx).await?.outcome(cx.now()),
        None => Ok(()),
    }
}

/// One limit, applied to one subject.
pub(crate) struct Counter {
    pub key: String,
    pub rate: Rate,
}

impl Counter {
    /// A counter for a limit that no setting can change, such as the limit on guesses at a code.
    pub fn fixed(app: &App, limit: &Limit, subject: &str) -> Self {
        Self { key: format!("{}#{}", limit.name, app.vault.digest("counter", subject)), rate: limit.rate }
    }

    /// A counter for a limit that `RATE_LIMITS` can change. Returns `None` if the setting turns the limit off.
    pub fn adjustable(app: &App, limit: &Limit, subject: &str) -> Option<Self> {
        let rate = app.settings.rate_limits.rate(limit)?;
        Some(Self::fixed(app, &Limit { rate, ..*limit }, subject))
    }

    /// A view of this counter with a lower maximum.
    fn up_to(&self, max: u32) -> Self {
        Self { key: self.key.clone(), rate: Rate { max: max.min(self.rate.max), ..self.rate } }
    }

    /// Counts one hit. A hit beyond the limit is not stored, so it cannot take up room that a refund later frees.
    async fn hit(&self, app: &App) -> Result<LimitStatus> {
        let CounterState { hits, ends_at, .. } = app.store.count(&self.key, self.rate).await?;
        Ok(LimitStatus { max: self.rate.max, hits, resets_at: ends_at })
    }

    /// Like [`Self::hit`], for a counter that refunds successes. If the counter has only just filled, attempts that are
    /// still in progress may be about to be refunded. So this retries briefly before it refuses for the rest of the
    /// window.
    async fn hit_among_attempts(&self, app: &App) -> Result<LimitStatus> {
        for _ in 0..MAX_RETRIES {
            let CounterState { hits, ends_at, counted_at } = app.store.count(&self.key, self.rate).await?;
            let may_be_under_way = self.rate.max > 0 && counted_at.is_some_and(|at| app.now() - at < ATTEMPT_DURATION);
            if hits <= self.rate.max || !may_be_under_way {
                return Ok(LimitStatus { max: self.rate.max, hits, resets_at: ends_at });
            }
            tokio::time::sleep(RETRY_INTERVAL).await;
        }
        self.hit(app).await
    }

    pub async fn is_used_up(&self, app: &App) -> Result<bool> {
        Ok(app.store.hits(&self.key).await? >= self.rate.max)
    }

    /// Counts one hit, once the request has passed its route's limits. The caller must check the returned status.
    pub async fn count(&self, cx: &Context) -> Result<LimitStatus> {
        cx.within_rate_limit().await?;
        self.hit(&cx.app).await
    }
}
