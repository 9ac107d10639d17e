//! Answering a request that is sent twice in a row with the reply that it got the first time.

use std::time::Duration;

use chrono::TimeDelta;
use serde::Serialize;
use serde::de::DeserializeOwned;
use tokio::time::{sleep, timeout};

use crate::model::{Error, Result};
use crate::services::Context;
use crate::services::store::Slot;
use crate::services::vault::random_text;

/// How long a request holds its lock before it counts as abandoned. This is longer than a function may run.
const LOCK_LIFETIME: TimeDelta = TimeDelta::seconds(12);
const REPLY_LIFETIME: TimeDelta = TimeDelta::minutes(5);
const POLL_INTERVAL: Duration = Duration::from_millis(50);

/// Whether a request is new and must be handled, or is a repeat whose reply is already stored.
pub enum Deduplicated<R> {
    First(RequestLock),
    Repeat(R),
}

/// The lock that one request holds while it is handled. Repeats of the request wait for it.
pub struct RequestLock {
    key: String,
    id: String,
    /// The purpose that the reply is sealed under. It includes a digest of the request, so only someone who sends the
    /// same request can open the reply.
    purpose: String,
}

/// Takes the lock for a new request, or returns the stored reply to a repeated one. Waits while the same request from
/// the same sender is still being handled.
pub async fn deduplicate<R: DeserializeOwned>(cx: &Context, sender: &str, request: &str) -> Result<Deduplicated<R>> {
    let limit_outcome = cx.within_rate_limit().await;
    let vault = &cx.app.vault;
    let key = format!("last-request#{}", vault.digest("sender", sender));
    let lock =
        RequestLock { key, id: random_text::<9>(), purpose: format!("reply/{}", vault.digest("reply", request)) };
    let request = vault.digest("request", request);
    loop {
        let slot = match &limit_outcome {
            Ok(()) => cx.app.store.claim_slot(&lock.key, &request, &lock.id, cx.now() + LOCK_LIFETIME).await?,
            // The original may have been the last request that the rate limit allowed. Its repeat still gets the reply.
            Err(refusal) => cx.app.store.look_at_slot(&lock.key, &request).await?.ok_or_else(|| refusal.clone())?,
        };
        match slot {
            Slot::Claimed => return Ok(Deduplicated::First(lock)),
            Slot::Busy => sleep(POLL_INTERVAL).await,
            Slot::Answered { sealed } => {
                let reply = vault.open(&lock.purpose, &sealed);
                return reply.map(Deduplicated::Repeat).ok_or_else(|| Error::internal("a kept reply cannot be opened"));
            }
        }
    }
}

impl RequestLock {
    /// Releases the lock, and stores the reply for repeats. If there is no reply, a repeat is handled as a new request.
    /// The request's work is already done, so a failure here is only logged.
    pub async fn close(self, cx: &Context, reply: Option<impl Serialize>) {
        let close = async {
            let (sealed, until) = match reply {
                Some(reply) => (cx.app.vault.seal(&self.purpose, &reply)?, cx.now() + REPLY_LIFETIME),
                None => (String::new(), cx.now() - LOCK_LIFETIME),
            };
            cx.app.store.fill_slot(&self.key, &self.id, &sealed, until).await
        };
        if !matches!(timeout(cx.app.deadline / 8, close).await, Ok(Ok(()))) {
            tracing::warn!(kind = "reply_not_kept");
        }
    }
}
