//! The claim that a worker takes on an outbox item before sending it, and the reason why the last attempt failed.
//!
//! These are stored apart from the outbox item, because every write to that item puts it on the stream again.

use std::collections::HashMap;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::queue::item_id;
use super::{KEPT_FOR, OutboxItem, Queue, waiting};
use crate::model::{Error, Result, Time};
use crate::services::App;
use crate::services::store::{Item, Key, Kind, Stored, Transaction};

/// How long a claim lasts. It is longer than one send can take, including the store calls before and after it.
const CLAIM_LIFETIME: TimeDelta = TimeDelta::minutes(1);
/// How long a claim stays stored. It must outlive the deletion of a sent item, or a worker that had already read the
/// item could claim it and send it again.
const CLAIM_IS_KEPT_FOR: TimeDelta = TimeDelta::hours(1);

/// The latest attempt to send one outbox item.
#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    /// The id of the outbox item.
    letter_id: Uuid,
    /// Until this time, no other worker may send the item. It is `None` once the claim has been released.
    claimed_until: Option<Time>,
    /// Why the attempt failed, if the failure was temporary.
    reason: Option<String>,
    expires_at: Time,
}

impl Item for Attempt {
    fn key(&self) -> Key {
        Key::of(Kind::Attempt, self.letter_id)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}

impl Attempt {
    pub fn key_for(item: &Key) -> Key {
        Key::of(Kind::Attempt, item_id(item))
    }

    /// Claims the item. Fails with [`Error::Stale`] if another worker holds a claim, or has made one since `last` was
    /// read.
    pub async fn claim(app: &App, item: &OutboxItem, last: Option<&Stored<Self>>) -> Result<()> {
        let now = app.now();
        let claimed_until = Some(now + CLAIM_LIFETIME);
        let claim = Self { letter_id: item.id, claimed_until, reason: None, expires_at: now + CLAIM_IS_KEPT_FOR };
        let write = |tx: &mut Transaction| match last {
            None => tx.create(&claim, Error::Stale),
            Some(last) if last.claimed_until > Some(now) => Err(Error::Stale),
            Some(last) => tx.replace(last, &claim),
        };
        app.store.commit(Transaction::of(write)?).await
    }

    /// Ends the claim, and records `reason` for as long as the item is kept.
    pub async fn release(app: &App, item: &OutboxItem, reason: Option<String>) -> Result<()> {
        let released = Self { letter_id: item.id, claimed_until: None, reason, expires_at: item.queued_at + KEPT_FOR };
        app.store.commit(Transaction::of(|tx| tx.put(&released))?).await
    }
}

async fn attempts(app: &App, items: &[Stored<OutboxItem>]) -> Result<HashMap<Uuid, Attempt>> {
    let keys: Vec<_> = items.iter().map(|item| Attempt::key_for(&item.key())).collect();
    let mut found = HashMap::new();
    for keys in keys.chunks(100) {
        let attempts = app.store.get_many::<Attempt>(keys).await?.into_iter();
        found.extend(attempts.map(|attempt| (attempt.letter_id, attempt.into_inner())));
    }
    Ok(found)
}

/// Why the last attempt failed, by item id. Only items whose last attempt failed temporarily have an entry.
pub async fn last_reasons(app: &App, items: &[Stored<OutboxItem>]) -> Result<HashMap<Uuid, String>> {
    Ok(attempts(app, items).await?.into_iter().filter_map(|(id, attempt)| Some((id, attempt.reason?))).collect())
}

/// Releases every claim in the queue. A local stack calls this at startup, when any claim was left by a killed process.
pub(crate) async fn release_claims(app: &App, queue: Queue) -> Result<()> {
    let items = waiting(app, queue).await?;
    let attempts = attempts(app, &items).await?;
    for item in &items {
        if attempts.get(&item.id).is_some_and(|attempt| attempt.claimed_until.is_some()) {
            Attempt::release(app, item, None).await?;
        }
    }
    Ok(())
}
