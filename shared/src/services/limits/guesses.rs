//! Guesses at a secret. Each is counted before it is judged, or parallel requests would all get a
//! free one, and is given back if it was right.

use chrono::TimeDelta;
use futures_util::future::try_join_all;

use super::{Counter, FAILED_LOGINS, FAILED_LOGINS_PER_CLIENT, network};
use crate::model::{Error, Handle, Result, User};
use crate::services::Context;
use crate::services::store::Hit;

/// Below this many failures an account is not under attack, and a login is spared a second counter.
const ORDINARY_FAILURES: u32 = 10;
const RESET_IS_RECENT_FOR: TimeDelta = TimeDelta::days(1);

pub(crate) struct Guess {
    hits: Vec<Hit>,
    /// How many more would be judged after this one.
    pub remaining: u32,
}

impl Default for Guess {
    fn default() -> Self {
        Self { hits: Vec::new(), remaining: u32::MAX }
    }
}

impl Guess {
    pub async fn against(counter: Counter, cx: &Context) -> Result<Self> {
        Self::default().and_against(counter, cx).await
    }

    /// Counts the guess in one more counter. If that refuses it, it is in none.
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

    /// Past the account's first few failures, a guess must fit the client's share before it touches
    /// the account's count. So no client can lock another out alone, however many it sends at once.
    pub async fn at_password(cx: &Context, account: &str) -> Result<Self> {
        let [Some(everyones), clients] = password_counters(cx, account) else { return Ok(Self::default()) };
        let Some(clients) = clients else { return Self::against(everyones, cx).await };
        match Self::against(everyones.up_to(ORDINARY_FAILURES), cx).await {
            Err(Error::RateLimited { .. }) => Self::against(clients, cx).await?.and_against(everyones, cx).await,
            ordinary => ordinary,
        }
    }

    /// For a login that [`Self::at_password`] has refused. Enough clients can keep an account's count
    /// full, so the one that has just reset the password gets guesses that nobody else can use up.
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

/// The counters of wrong passwords for an account, where they are on: everyone's, and this client's.
fn password_counters(cx: &Context, account: &str) -> [Option<Counter>; 2] {
    let pair = format!("{account} {}", network(cx.client.ip));
    [
        Counter::adjustable(&cx.app, &FAILED_LOGINS, account),
        Counter::adjustable(&cx.app, &FAILED_LOGINS_PER_CLIENT, &pair),
    ]
}

/// After a reset. If this fails, the client that made it still gets in by [`Guess::after_reset`].
pub(crate) async fn clear_failed_logins(cx: &Context, user: &User) {
    // Hidden accounts have their failures counted by name.
    let names = Handle::all_of(user).into_iter().filter(|_| cx.app.settings.hide_accounts).map(|name| name.to_string());
    let counters = names.chain([user.id.to_string()]).flat_map(|account| password_counters(cx, &account)).flatten();
    let cleared = try_join_all(counters.map(|counter| cx.app.store.clear_counter(&counter.key)));
    if !matches!(tokio::time::timeout(cx.app.deadline / 4, cleared).await, Ok(Ok(_))) {
        tracing::warn!(kind = "failed_logins_not_cleared", user_id = %user.id);
    }
}

pub(crate) fn client_digest(cx: &Context) -> String {
    cx.app.vault.digest("client", &network(cx.client.ip))
}
