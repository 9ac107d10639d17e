//! Limits on guesses at a password or a code. Each guess is counted before it is checked, or parallel requests would
//! each get a free try. A right guess is then refunded.

use chrono::TimeDelta;
use futures_util::future::try_join_all;

use super::{Counter, FAILED_LOGINS, FAILED_LOGINS_PER_CLIENT, network};
use crate::model::{Error, Handle, Result, User};
use crate::services::Context;
use crate::services::store::Hit;

/// Below this many failures, an account is not treated as under attack, and a login skips the per-client counter.
const ORDINARY_FAILURES: u32 = 10;
const RESET_IS_RECENT_FOR: TimeDelta = TimeDelta::days(1);

/// A guess that has been counted, and can be refunded if it turns out to be right. The default is counted nowhere.
pub(crate) struct Guess {
    hits: Vec<Hit>,
    /// How many more guesses are allowed after this one.
    pub remaining: u32,
}

impl Default for Guess {
    fn default() -> Self {
        Self { hits: Vec::new(), remaining: u32::MAX }
    }
}

impl Guess {
    /// Counts a guess, or fails with [`Error::RateLimited`] if the counter is full.
    pub async fn against(counter: Counter, cx: &Context) -> Result<Self> {
        Self::default().and_against(counter, cx).await
    }

    /// Counts the guess in one more counter. If that counter is full, the guess is refunded to the earlier ones.
    pub async fn and_against(mut self, counter: Counter, cx: &Context) -> Result<Self> {
        let status = counter.count(cx).await?;
        if let Err(refusal) = status.outcome(cx.now()) {
            self.refund(cx).await;
            return Err(refusal);
        }
        self.hits.push(Hit { counter: counter.key, window_ends_at: status.resets_at });
        self.remaining = self.remaining.min(status.remaining());
        Ok(self)
    }

    /// Counts a guess at an account's password. After the account's first few failures, a guess must pass the
    /// per-client limit before it is added to the account's count. So one client cannot lock the owner out, however
    /// many guesses it sends at once.
    pub async fn at_password(cx: &Context, account: &str) -> Result<Self> {
        let [Some(per_account), per_client] = password_counters(cx, account) else { return Ok(Self::default()) };
        let Some(per_client) = per_client else { return Self::against(per_account, cx).await };
        match Self::against(per_account.up_to(ORDINARY_FAILURES), cx).await {
            // The account has had its first few failures, so the per-client limit now applies too.
            Err(Error::RateLimited { .. }) => Self::against(per_client, cx).await?.and_against(per_account, cx).await,
            ordinary => ordinary,
        }
    }

    /// Gives another chance to a login that [`Self::at_password`] has refused. Enough clients together can keep an
    /// account's counter full, so the client that has just reset the password gets a counter that nobody else can fill.
    /// Returns `None` for any other client.
    pub async fn after_reset(cx: &Context, user: Option<&User>) -> Result<Option<Self>> {
        let Some(user @ User { last_reset: Some(reset), .. }) = user else { return Ok(None) };
        if cx.now() - reset.at >= RESET_IS_RECENT_FOR || reset.client != client_digest(cx) {
            return Ok(None);
        }
        let subject = format!("{} after reset {}", user.id, user.link_epoch);
        Self::against(Counter::fixed(&cx.app, &FAILED_LOGINS_PER_CLIENT, &subject), cx).await.map(Some)
    }

    pub async fn refund(self, cx: &Context) {
        cx.app.store.refund_hits(&self.hits).await;
    }
}

/// An account's two counters of wrong passwords: for all clients together, and for this client. Each is `None` if its
/// limit is turned off.
fn password_counters(cx: &Context, account: &str) -> [Option<Counter>; 2] {
    let pair = format!("{account} {}", network(cx.client.ip));
    [
        Counter::adjustable(&cx.app, &FAILED_LOGINS, account),
        Counter::adjustable(&cx.app, &FAILED_LOGINS_PER_CLIENT, &pair),
    ]
}

/// Clears the user's failed logins after a password reset. If this fails, the client that made the reset can still sign
/// in through [`Guess::after_reset`].
pub(crate) async fn clear_failed_logins(cx: &Context, user: &User) {
    // Under `HIDE_ACCOUNTS`, failures are counted by email address or username, and not by user id.
    let names = Handle::all_of(user).into_iter().filter(|_| cx.app.settings.hide_accounts).map(|name| name.to_string());
    let counters = names.chain([user.id.to_string()]).flat_map(|account| password_counters(cx, &account)).flatten();
    let cleared = try_join_all(counters.map(|counter| cx.app.store.clear_counter(&counter.key)));
    if !matches!(tokio::time::timeout(cx.app.deadline / 4, cleared).await, Ok(Ok(_))) {
        tracing::warn!(kind = "failed_logins_not_cleared", user_id = %user.id);
    }
}

/// A keyed digest of the client's network, by which the client that reset a password is recognised later.
pub(crate) fn client_digest(cx: &Context) -> String {
    cx.app.vault.digest("client", &network(cx.client.ip))
}
