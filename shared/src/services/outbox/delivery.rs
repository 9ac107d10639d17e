//! Sending letters. Each is claimed first, so the stream and any number of sweeps send it once between them.

use std::collections::HashSet;

use chrono::TimeDelta;
use futures_util::{StreamExt, stream};
use serde::de::DeserializeOwned;

use super::attempt::Attempt;
use super::{Lane, Letter, discard, set_failure};
use crate::model::{Error, Result, Time};
use crate::services::App;
use crate::services::store::{Batch, Item, Key, Stored};

/// Letters that are read in one call, which with their attempts is all that one may hold.
pub(super) const PAGE: u8 = 50;
/// Sends under way at once, so that a slow one does not hold up the rest.
const PARALLEL: usize = 4;

#[derive(Debug)]
pub enum SendError {
    /// An outage, a throttle or a fault in the set-up: the same letter may go through later.
    Temporary(String),
    /// This letter was refused.
    Permanent(String),
}

/// Our own store failed on the way.
impl From<Error> for SendError {
    fn from(error: Error) -> Self {
        Self::Temporary(error.cause().unwrap_or_default().to_owned())
    }
}

/// Takes one lane's letters to where they are going.
pub(crate) trait Carrier {
    type Contents: DeserializeOwned;

    fn lane(&self) -> Lane;

    /// Whether two letters concern one person, and so go in the order of writing.
    fn go_in_order(one: &Self::Contents, other: &Self::Contents) -> bool;

    /// Succeeds too if the letter is not worth sending.
    async fn send(&self, app: &App, letter: &Letter, contents: &Self::Contents) -> Result<(), SendError>;
}

/// What did not go out.
#[derive(Default)]
pub(super) struct Left {
    /// Worth another try.
    pub failed: Vec<Key>,
    /// There was no time for these.
    pub untried: Vec<Key>,
}

impl Extend<Self> for Left {
    fn extend<I: IntoIterator<Item = Self>>(&mut self, parts: I) {
        for part in parts {
            self.failed.extend(part.failed);
            self.untried.extend(part.untried);
        }
    }
}

pub(crate) struct Round<'a, C> {
    pub app: &'a App,
    pub carrier: C,
    /// Younger letters are passed over.
    pub age: TimeDelta,
    /// No send begins after this.
    pub until: Time,
}

/// A letter as it was read.
struct Parcel<C: Carrier> {
    letter: Stored<Letter>,
    last_attempt: Option<Stored<Attempt>>,
    contents: C::Contents,
}

impl<C: Carrier> Round<'_, C> {
    /// Tries each of these letters. Returns those that failed, and are worth another try.
    pub async fn deliver(&self, mut keys: Vec<Key>) -> Vec<Key> {
        // A letter that was resent can be in one batch twice.
        let mut seen = HashSet::new();
        keys.retain(|key| seen.insert(key.clone()));
        let mut failed = Vec::new();
        for page in keys.chunks(PAGE.into()) {
            failed.extend(self.page(page).await.failed);
        }
        failed
    }

    /// Recipients are served side by side, and each one's letters in order.
    pub(super) async fn page(&self, keys: &[Key]) -> Left {
        let mut left = Left::default();
        let with_attempts: Vec<_> = keys.iter().flat_map(|key| [key.clone(), Attempt::key_for(key)]).collect();
        let mut batch = match self.app.store.get_batch(&with_attempts).await {
            Ok(batch) => batch,
            Err(error) => {
                return Left {
                    failed: keys.iter().filter_map(|key| report(self.carrier.lane(), key, &error)).collect(),
                    ..left
                };
            }
        };
        let mut queues: Vec<Vec<Parcel<C>>> = Vec::new();
        for key in keys {
            match self.open(&mut batch, key).await {
                Ok(Some(parcel)) => {
                    match queues.iter_mut().find(|queue| C::go_in_order(&queue[0].contents, &parcel.contents)) {
                        Some(queue) => queue.push(parcel),
                        None => queues.push(vec![parcel]),
                    }
                }
                Ok(None) => {}
                Err(error) => left.failed.extend(report(self.carrier.lane(), key, &error)),
            }
        }
        let recipients: Vec<_> = queues.into_iter().map(|queue| self.serve(queue)).collect();
        left.extend([stream::iter(recipients).buffer_unordered(PARALLEL).collect().await]);
        left
    }

    /// `None` if there is nothing to send. A record delivered twice finds its letter gone.
    async fn open(&self, batch: &mut Batch, key: &Key) -> Result<Option<Parcel<C>>> {
        let is_due = |letter: &Stored<Letter>| {
            let is_early = letter.is_postdated && self.app.now() < letter.queued_at;
            letter.failure.is_none() && !is_early && letter.waited(self.app) >= self.age
        };
        let Some(letter) = batch.take(key)?.filter(is_due) else { return Ok(None) };
        match letter.open(self.app) {
            Some(contents) => Ok(Some(Parcel { letter, last_attempt: batch.take(&Attempt::key_for(key))?, contents })),
            None => bury(self.app, &letter, "the letter cannot be opened".into()).await.map(|()| None),
        }
    }

    async fn serve(&self, mut queue: Vec<Parcel<C>>) -> Left {
        queue.sort_by_key(|parcel| parcel.letter.queued_at);
        let mut left = Left::default();
        for parcel in queue {
            if self.app.now() >= self.until {
                left.untried.push(parcel.letter.key());
            } else if let Err(error) = self.claim_and_send(&parcel).await {
                left.failed.extend(report(self.carrier.lane(), &parcel.letter.key(), &error));
            }
        }
        left
    }

    async fn claim_and_send(&self, Parcel { letter, last_attempt, contents }: &Parcel<C>) -> Result<()> {
        let app = self.app;
        Attempt::claim(app, letter, last_attempt.as_ref()).await?;
        match self.carrier.send(app, letter, contents).await {
            Ok(()) => discard(app, letter).await,
            Err(SendError::Permanent(reason)) => {
                bury(app, letter, reason).await?;
                Attempt::release(app, letter, None).await
            }
            Err(SendError::Temporary(reason)) => {
                Attempt::release(app, letter, Some(reason.clone())).await?;
                Err(Error::unavailable(reason))
            }
        }
    }
}

/// Logs a failure, and gives the key back if the letter should be tried again.
fn report(lane: Lane, key: &Key, error: &Error) -> Option<Key> {
    let words = lane.words();
    match error {
        // Another sender has it.
        Error::Stale => None,
        Error::Internal { cause } => {
            tracing::error!(kind = words.kind, event = words.dead, key = ?key, cause);
            None
        }
        _ => {
            tracing::warn!(kind = words.kind, event = words.delayed, key = ?key, cause = error.cause());
            Some(key.clone())
        }
    }
}

async fn bury(app: &App, letter: &Stored<Letter>, reason: String) -> Result<()> {
    let words = letter.lane.words();
    tracing::error!(kind = words.kind, event = words.dead, letter = %letter.id, cause = reason);
    set_failure(app, letter, Some(reason)).await
}
