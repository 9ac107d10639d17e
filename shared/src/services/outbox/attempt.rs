//! Who is sending a letter, and why the last try failed.
//!
//! This is an item of its own, because every write of a letter puts it on the stream again.

use std::collections::HashMap;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::lane::letter_id;
use super::{KEPT_FOR, Lane, Letter, waiting};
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
    pub fn key_for(letter: &Key) -> Key {
        Key::of(Kind::Attempt, letter_id(letter))
    }

    /// Fails with [`Error::Stale`] if another sender has the letter, or has had it since `last` was read.
    pub async fn claim(app: &App, letter: &Letter, last: Option<&Stored<Self>>) -> Result<()> {
        let now = app.now();
        let claimed_until = Some(now + CLAIM_LIFETIME);
        let claim = Self { letter_id: letter.id, claimed_until, reason: None, expires_at: now + CLAIM_IS_KEPT_FOR };
        let write = |tx: &mut Transaction| match last {
            None => tx.create(&claim, Error::Stale),
            Some(last) if last.claimed_until > Some(now) => Err(Error::Stale),
            Some(last) => tx.replace(last, &claim),
        };
        app.store.commit(Transaction::of(write)?).await
    }

    pub async fn release(app: &App, letter: &Letter, reason: Option<String>) -> Result<()> {
        let over = Self { letter_id: letter.id, claimed_until: None, reason, expires_at: letter.queued_at + KEPT_FOR };
        app.store.commit(Transaction::of(|tx| tx.put(&over))?).await
    }
}

async fn attempts(app: &App, letters: &[Stored<Letter>]) -> Result<HashMap<Uuid, Attempt>> {
    let keys: Vec<_> = letters.iter().map(|letter| Attempt::key_for(&letter.key())).collect();
    let mut found = HashMap::new();
    for keys in keys.chunks(100) {
        let attempts = app.store.get_many::<Attempt>(keys).await?.into_iter();
        found.extend(attempts.map(|attempt| (attempt.letter_id, attempt.into_inner())));
    }
    Ok(found)
}

/// Why the last try failed, by the id of each letter that has had such a try.
pub async fn last_reasons(app: &App, letters: &[Stored<Letter>]) -> Result<HashMap<Uuid, String>> {
    Ok(attempts(app, letters).await?.into_iter().filter_map(|(id, attempt)| Some((id, attempt.reason?))).collect())
}

/// For a local stack at its start, when any claim is that of a process that was killed.
pub(crate) async fn release_claims(app: &App, lane: Lane) -> Result<()> {
    let letters = waiting(app, lane).await?;
    let attempts = attempts(app, &letters).await?;
    for letter in &letters {
        if attempts.get(&letter.id).is_some_and(|attempt| attempt.claimed_until.is_some()) {
            Attempt::release(app, letter, None).await?;
        }
    }
    Ok(())
}
