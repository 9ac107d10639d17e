//! Who is sending a letter, and why the last try failed.
//!
//! This is an item of its own, because every write of a letter puts it on the stream again.

use std::collections::HashMap;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::queue::item_id;
use super::{KEPT_FOR, OutboxItem, Queue, waiting};
use crate::model::{Error, Result, Time};
use crate::services::App;
use crate::services::store::{Item, Key, Kind, Stored, Transaction};

/// Longer than one letter can take, with the calls before and after the send.
const CLAIM_LIFETIME: TimeDelta = TimeDelta::minutes(1);
/// A claim outlives its letter, or a sender that read the letter earlier could claim it afresh.
const CLAIM_IS_KEPT_FOR: TimeDelta = TimeDelta::hours(1);

#[derive(Serialize, Deserialize)]
pub(super) struct Attempt {
    letter_id: Uuid,
    claimed_until: Option<Time>,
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

    /// Fails with [`Error::Stale`] if another sender has the letter, or has had it since `last` was read.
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

    pub async fn release(app: &App, item: &OutboxItem, reason: Option<String>) -> Result<()> {
        let over = Self { letter_id: item.id, claimed_until: None, reason, expires_at: item.queued_at + KEPT_FOR };
        app.store.commit(Transaction::of(|tx| tx.put(&over))?).await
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

/// Why the last try failed, by the id of each letter that has had such a try.
pub async fn last_reasons(app: &App, items: &[Stored<OutboxItem>]) -> Result<HashMap<Uuid, String>> {
    Ok(attempts(app, items).await?.into_iter().filter_map(|(id, attempt)| Some((id, attempt.reason?))).collect())
}

/// For a local stack at its start, when any claim is that of a process that was killed.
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
