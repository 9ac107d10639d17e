//! Sending letters. Each is claimed first, so the stream and any number of sweeps send it once between them.

use std::collections::HashSet;

use chrono::TimeDelta;
use futures_util::{StreamExt, stream};
use serde::de::DeserializeOwned;

use super::attempt::Attempt;
use super::{OutboxItem, Queue, discard, set_failure};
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
pub(crate) trait Sender {
    type Contents: DeserializeOwned;

    fn queue(&self) -> Queue;

    /// Whether two letters concern one person, and so go in the order of writing.
    fn must_keep_order(one: &Self::Contents, other: &Self::Contents) -> bool;

    /// Succeeds too if the letter is not worth sending.
    async fn send(&self, app: &App, item: &OutboxItem, contents: &Self::Contents) -> Result<(), SendError>;
}

/// What did not go out.
#[derive(Default)]
pub(super) struct Undelivered {
    /// Worth another try.
    pub failed: Vec<Key>,
    /// There was no time for these.
    pub untried: Vec<Key>,
}

impl Extend<Self> for Undelivered {
    fn extend<I: IntoIterator<Item = Self>>(&mut self, parts: I) {
        for part in parts {
            self.failed.extend(part.failed);
            self.untried.extend(part.untried);
        }
    }
}

pub(crate) struct DeliveryRun<'a, C> {
    pub app: &'a App,
    pub sender: C,
    /// Younger letters are passed over.
    pub age: TimeDelta,
    /// No send begins after this.
    pub until: Time,
}

/// A letter as it was read.
struct DueItem<C: Sender> {
    item: Stored<OutboxItem>,
    last_attempt: Option<Stored<Attempt>>,
    contents: C::Contents,
}

impl<C: Sender> DeliveryRun<'_, C> {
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
    pub(super) async fn page(&self, keys: &[Key]) -> Undelivered {
        let mut left = Undelivered::default();
        let with_attempts: Vec<_> = keys.iter().flat_map(|key| [key.clone(), Attempt::key_for(key)]).collect();
        let mut batch = match self.app.store.get_batch(&with_attempts).await {
            Ok(batch) => batch,
            Err(error) => {
                return Undelivered {
                    failed: keys.iter().filter_map(|key| report(self.sender.queue(), key, &error)).collect(),
                    ..left
                };
            }
        };
        let mut groups: Vec<Vec<DueItem<C>>> = Vec::new();
        for key in keys {
            match self.open(&mut batch, key).await {
                Ok(Some(due)) => {
                    match groups.iter_mut().find(|group| C::must_keep_order(&group[0].contents, &due.contents)) {
                        Some(group) => group.push(due),
                        None => groups.push(vec![due]),
                    }
                }
                Ok(None) => {}
                Err(error) => left.failed.extend(report(self.sender.queue(), key, &error)),
            }
        }
        let recipients: Vec<_> = groups.into_iter().map(|group| self.serve(group)).collect();
        left.extend([stream::iter(recipients).buffer_unordered(PARALLEL).collect().await]);
        left
    }

    /// `None` if there is nothing to send. A record delivered twice finds its letter gone.
    async fn open(&self, batch: &mut Batch, key: &Key) -> Result<Option<DueItem<C>>> {
        let is_due = |item: &Stored<OutboxItem>| {
            let is_early = item.is_postdated && self.app.now() < item.queued_at;
            item.failure.is_none() && !is_early && item.waited(self.app) >= self.age
        };
        let Some(item) = batch.take(key)?.filter(is_due) else { return Ok(None) };
        match item.open(self.app) {
            Some(contents) => Ok(Some(DueItem { item, last_attempt: batch.take(&Attempt::key_for(key))?, contents })),
            None => mark_failed(self.app, &item, "the letter cannot be opened".into()).await.map(|()| None),
        }
    }

    async fn serve(&self, mut group: Vec<DueItem<C>>) -> Undelivered {
        group.sort_by_key(|due| due.item.queued_at);
        let mut left = Undelivered::default();
        for due in group {
            if self.app.now() >= self.until {
                left.untried.push(due.item.key());
            } else if let Err(error) = self.claim_and_send(&due).await {
                left.failed.extend(report(self.sender.queue(), &due.item.key(), &error));
            }
        }
        left
    }

    async fn claim_and_send(&self, DueItem { item, last_attempt, contents }: &DueItem<C>) -> Result<()> {
        let app = self.app;
        Attempt::claim(app, item, last_attempt.as_ref()).await?;
        match self.sender.send(app, item, contents).await {
            Ok(()) => discard(app, item).await,
            Err(SendError::Permanent(reason)) => {
                mark_failed(app, item, reason).await?;
                Attempt::release(app, item, None).await
            }
            Err(SendError::Temporary(reason)) => {
                Attempt::release(app, item, Some(reason.clone())).await?;
                Err(Error::unavailable(reason))
            }
        }
    }
}

/// Logs a failure, and gives the key back if the letter should be tried again.
fn report(queue: Queue, key: &Key, error: &Error) -> Option<Key> {
    let log_names = queue.log_names();
    match error {
        // Another sender has it.
        Error::Stale => None,
        Error::Internal { cause } => {
            tracing::error!(kind = log_names.kind, event = log_names.dead, key = ?key, cause);
            None
        }
        _ => {
            tracing::warn!(kind = log_names.kind, event = log_names.delayed, key = ?key, cause = error.cause());
            Some(key.clone())
        }
    }
}

async fn mark_failed(app: &App, item: &Stored<OutboxItem>, reason: String) -> Result<()> {
    let log_names = item.lane.log_names();
    tracing::error!(kind = log_names.kind, event = log_names.dead, letter = %item.id, cause = reason);
    set_failure(app, item, Some(reason)).await
}
