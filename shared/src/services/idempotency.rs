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

/// Longer than a function may run. After that, its request counts as abandoned.
const CLAIM_LIFETIME: TimeDelta = TimeDelta::seconds(12);
const REPLY_LIFETIME: TimeDelta = TimeDelta::minutes(5);
const PAUSE: Duration = Duration::from_millis(50);

pub enum Deduplicated<R> {
    First(RequestLock),
    Repeat(R),
}

/// The right to handle a request while its repeats wait.
pub struct RequestLock {
    key: String,
    id: String,
    /// It holds the request, so the reply opens only for someone who sends the same.
    purpose: String,
}

/// Waits while the same request from the same sender is under way.
pub async fn deduplicate<R: DeserializeOwned>(cx: &Context, sender: &str, request: &str) -> Result<Deduplicated<R>> {
    let admitted = cx.within_rate_limit().await;
    let vault = &cx.app.vault;
    let key = format!("last-request#{}", vault.digest("sender", sender));
    let claim =
        RequestLock { key, id: random_text::<9>(), purpose: format!("reply/{}", vault.digest("reply", request)) };
    let request = vault.digest("request", request);
    loop {
        let slot = match &admitted {
            Ok(()) => cx.app.store.claim_slot(&claim.key, &request, &claim.id, cx.now() + CLAIM_LIFETIME).await?,
            // The first of the two may have been the last that the limit allowed.
            Err(refusal) => cx.app.store.look_at_slot(&claim.key, &request).await?.ok_or_else(|| refusal.clone())?,
        };
        match slot {
            Slot::Claimed => return Ok(Deduplicated::First(claim)),
            Slot::Busy => sleep(PAUSE).await,
            Slot::Answered { sealed } => {
                let reply = vault.open(&claim.purpose, &sealed);
                return reply.map(Deduplicated::Repeat).ok_or_else(|| Error::internal("a kept reply cannot be opened"));
            }
        }
    }
}

impl RequestLock {
    /// Keeps the reply for repeats. With none, a repeat is handled afresh. The request's work is
    /// done by now, so a failure here is only logged.
    pub async fn close(self, cx: &Context, reply: Option<impl Serialize>) {
        let close = async {
            let (sealed, until) = match reply {
                Some(reply) => (cx.app.vault.seal(&self.purpose, &reply)?, cx.now() + REPLY_LIFETIME),
                None => (String::new(), cx.now() - CLAIM_LIFETIME),
            };
            cx.app.store.fill_slot(&self.key, &self.id, &sealed, until).await
        };
        if !matches!(timeout(cx.app.deadline / 8, close).await, Ok(Ok(()))) {
            tracing::warn!(kind = "reply_not_kept");
        }
    }
}
