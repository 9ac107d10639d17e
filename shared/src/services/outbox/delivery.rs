//! Sending outbox items. Each item is claimed first, so the stream and any number of sweeps send it once between them.

use std::collections::HashSet;

use chrono::TimeDelta;
use futures_util::{StreamExt, stream};
use serde::de::DeserializeOwned;

use super::attempt::Attempt;
use super::{OutboxItem, Queue, discard, set_failure};
use crate::model::{Error, Result, Time};
use crate::services::App;
use crate::services::store::{Batch, Item, Key, Stored};

/// How many items are read in one call. With their attempts that makes 100 keys, the most that one call may read.
pub(super) const PAGE: u8 = 50;
/// How many sends run at once, so that a slow one does not hold up the rest.
const PARALLEL: usize = 4;

/// Why an item was not sent, and whether to retry it.
#[derive(Debug)]
pub enum SendError {
    /// An outage, throttling or a configuration error. The same item may succeed later.
    Temporary(String),
    /// This particular item was refused, so retrying is pointless.
    Permanent(String),
}

/// An error in Postern's own store during a send counts as a temporary failure.
impl From<Error> for SendError {
    fn from(error: Error) -> Self {
        Self::Temporary(error.cause().unwrap_or_default().to_owned())
    }
}

/// Sends the items of one queue to their destination.
pub(crate) trait Sender {
    /// What the queue's items hold, once decrypted.
    type Contents: DeserializeOwned;

    fn queue(&self) -> Queue;

    /// Whether two items concern the same person, and so must be tried in the order in which they were queued.
    fn must_keep_order(one: &Self::Contents, other: &Self::Contents) -> bool;

    /// Sends one item. It also returns `Ok` if it decides to drop the item, which is then deleted as if it had been
    /// sent.
    async fn send(&self, app: &App, item: &OutboxItem, contents: &Self::Contents) -> Result<(), SendError>;
}

/// The items that a run did not send.
#[derive(Default)]
pub(super) struct Undelivered {
    /// Items that failed, and should be retried.
    pub failed: Vec<Key>,
    /// Items that were not tried, because the run's time was up.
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

/// One pass over a queue: either a batch of keys from the stream ([`Self::deliver`]) or a sweep ([`Self::sweep`]).
pub(crate) struct DeliveryRun<'a, C> {
    pub app: &'a App,
    pub sender: C,
    /// The minimum age of an item. Younger items are skipped.
    pub age: TimeDelta,
    /// No send begins after this.
    pub until: Time,
}

/// An item that is ready to send, with its decrypted contents and its last attempt.
struct DueItem<C: Sender> {
    item: Stored<OutboxItem>,
    last_attempt: Option<Stored<Attempt>>,
    contents: C::Contents,
}

impl<C: Sender> DeliveryRun<'_, C> {
    /// Tries to send each of these items. Returns the keys of those that failed and should be retried.
    pub async fn deliver(&self, mut keys: Vec<Key>) -> Vec<Key> {
        // An item that was resent can appear twice in one batch of stream records.
        let mut seen = HashSet::new();
        keys.retain(|key| seen.insert(key.clone()));
        let mut failed = Vec::new();
        for page in keys.chunks(PAGE.into()) {
            failed.extend(self.page(page).await.failed);
        }
        failed
    }

    /// Sends one page of items. Different recipients' items are sent concurrently, and each recipient's in order.
    /// Nothing orders the items of different pages or runs.
    pub(super) async fn page(&self, keys: &[Key]) -> Undelivered {
        let mut undelivered = Undelivered::default();
        let with_attempts: Vec<_> = keys.iter().flat_map(|key| [key.clone(), Attempt::key_for(key)]).collect();
        let mut batch = match self.app.store.get_batch(&with_attempts).await {
            Ok(batch) => batch,
            Err(error) => {
                return Undelivered {
                    failed: keys.iter().filter_map(|key| log_failure(self.sender.queue(), key, &error)).collect(),
                    ..undelivered
                };
            }
        };
        let mut groups: Vec<Vec<DueItem<C>>> = Vec::new();
        for key in keys {
            match self.take_due(&mut batch, key).await {
                Ok(Some(due)) => {
                    match groups.iter_mut().find(|group| C::must_keep_order(&group[0].contents, &due.contents)) {
                        Some(group) => group.push(due),
                        None => groups.push(vec![due]),
                    }
                }
                Ok(None) => {}
                Err(error) => undelivered.failed.extend(log_failure(self.sender.queue(), key, &error)),
            }
        }
        let recipients: Vec<_> = groups.into_iter().map(|group| self.send_in_order(group)).collect();
        undelivered.extend([stream::iter(recipients).buffer_unordered(PARALLEL).collect().await]);
        undelivered
    }

    /// Takes an item from the batch and decrypts it, or marks it as dead if that fails. Returns `None` if there is
    /// nothing to send: the item is dead, is not due, or has been deleted, as when the stream repeats a record.
    async fn take_due(&self, batch: &mut Batch, key: &Key) -> Result<Option<DueItem<C>>> {
        let is_due = |item: &Stored<OutboxItem>| {
            let is_early = item.is_postdated && self.app.now() < item.queued_at;
            item.failure.is_none() && !is_early && item.waited(self.app) >= self.age
        };
        let Some(item) = batch.take(key)?.filter(is_due) else { return Ok(None) };
        match item.open(self.app) {
            Some(contents) => Ok(Some(DueItem { item, last_attempt: batch.take(&Attempt::key_for(key))?, contents })),
            None => mark_failed(self.app, &item, "the item cannot be decrypted".into()).await.map(|()| None),
        }
    }

    /// Sends one recipient's items, oldest first. A failure does not stop the later ones.
    async fn send_in_order(&self, mut group: Vec<DueItem<C>>) -> Undelivered {
        group.sort_by_key(|due| due.item.queued_at);
        let mut undelivered = Undelivered::default();
        for due in group {
            if self.app.now() >= self.until {
                undelivered.untried.push(due.item.key());
            } else if let Err(error) = self.claim_and_send(&due).await {
                undelivered.failed.extend(log_failure(self.sender.queue(), &due.item.key(), &error));
            }
        }
        undelivered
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

/// Logs a failure. Returns the key if the item should be retried.
fn log_failure(queue: Queue, key: &Key, error: &Error) -> Option<Key> {
    let log_names = queue.log_names();
    match error {
        // Another worker has claimed the item.
        Error::Stale => None,
        // A quick retry would fail in the same way. The item is not marked as dead, so the next sweep meets it again.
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

/// Marks the item as dead, so that it is not retried.
async fn mark_failed(app: &App, item: &Stored<OutboxItem>, reason: String) -> Result<()> {
    let log_names = item.lane.log_names();
    tracing::error!(kind = log_names.kind, event = log_names.dead, letter = %item.id, cause = reason);
    set_failure(app, item, Some(reason)).await
}
