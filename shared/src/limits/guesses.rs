//! Guesses at a secret. Each is counted before it is judged, or parallel requests would all get a
//! free one, and is given back if it was right.

use futures_util::future::join_all;

use super::{Counter, FAILED_LOGINS, FAILED_LOGINS_PER_CLIENT, Standing, network};
use crate::{Context, Result, Time};

/// Below this many failures an account is not under attack, and a login is spared a second counter.
const ORDINARY_FAILURES: u32 = 10;

/// Each counter that the guess is in, with the end of that counter's window.
#[derive(Default)]
pub(crate) struct Guess(Vec<(String, Time)>);

impl Guess {
    pub async fn against(counter: Counter, cx: &Context) -> Result<Self> {
        let mut guess = Self::default();
        guess.add_to(counter, cx).await.map(|_| guess)
    }

    /// A client that has had its share is refused at no cost to the account, so that nobody can
    /// lock another out alone.
    pub async fn at_password(cx: &Context, account: &str) -> Result<Self> {
        let mut guess = Self::default();
        let [Some(everyones), clients] = password_counters(cx, account) else { return Ok(guess) };
        let failures = guess.add_to(everyones, cx).await?.hits;
        if let Some(clients) = clients.filter(|_| failures > ORDINARY_FAILURES)
            && let Err(error) = guess.add_to(clients, cx).await
        {
            guess.give_back(cx).await;
            return Err(error);
        }
        Ok(guess)
    }

    async fn add_to(&mut self, counter: Counter, cx: &Context) -> Result<Standing> {
        let standing = counter.count(cx).await?;
        standing.outcome(cx.now())?;
        self.0.push((counter.key, standing.resets_at));
        Ok(standing)
    }

    /// A failure here is not worth failing the request for.
    pub async fn give_back(self, cx: &Context) {
        let refunds = join_all(self.0.iter().map(|(key, window_end)| cx.store.uncount(key, *window_end))).await;
        for error in refunds.into_iter().filter_map(Result::err) {
            tracing::warn!(kind = "limit_not_refunded", cause = error.cause());
        }
    }
}

/// The counters of wrong passwords for an account, where they are on: everyone's, and this client's.
pub(crate) fn password_counters(cx: &Context, account: &str) -> [Option<Counter>; 2] {
    let pair = format!("{account} {}", network(cx.client.ip));
    [Counter::adjustable(cx, &FAILED_LOGINS, account), Counter::adjustable(cx, &FAILED_LOGINS_PER_CLIENT, &pair)]
}
