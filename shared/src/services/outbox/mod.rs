//! The outbox: emails and events that are stored in the accounts table until they have been sent, so that no failure
//! can lose one. Each destination has its own [`Queue`]: mail, the webhook and the EventBridge bus.
//!
//! Two Lambda functions, in `functions/src/workers/`, do the sending. The mailer (`mailer.rs`) serves the mail queue,
//! and the event sender (`event_sender.rs`) serves the other two.
//!
//! # The life of an item
//!
//! 1. **It is queued.** A flow adds an [`OutboxItem`] to the transaction that makes its change, so either both are
//!    stored or neither is. `mail/outbox.rs` does this for emails, and `events/recording.rs` for events. The contents
//!    are sealed (encrypted and authenticated), since an email can hold a code or a link.
//!
//! 2. **The stream announces it.** The table's DynamoDB stream invokes the queue's worker with the item's key. The
//!    worker starts a `DeliveryRun` (`delivery.rs`), which reads the item from the table.
//!
//! 3. **The run claims it.** The stream can repeat a record, and a sweep can reach the same item at the same time. So
//!    the run first claims the item for a minute with a conditional write (`attempt.rs`). A run that fails to get the
//!    claim skips the item.
//!
//! 4. **It is sent, and then deleted.** The run passes the contents to the queue's `Sender`, which is in
//!    `mail/sender.rs` or `events/delivery.rs`. Delivery is at least once: if the deletion fails, the item is sent
//!    again after the claim has expired.
//!
//! 5. **If sending fails, it stays.** After a temporary failure ([`SendError`]), the run releases the claim and records
//!    the reason. Lambda retries an email twice more from the stream, but does not retry an event. After a permanent
//!    failure, the item is marked as dead, and is not tried again unless an operator calls [`resend`].
//!
//! 6. **The sweep retries it.** Every five minutes, a schedule invokes each worker to page through its queues
//!    (`sweep.rs`), and to repeat steps 3 to 5 for each item that is at least two minutes old and is not dead. An item
//!    that is never sent expires after 14 days.
//!
//! An item can also be scheduled for a later time. The stream's run skips it because it is not due, and a sweep sends
//! it once it is.

mod attempt;
mod delivery;
mod queue;
mod sweep;

use aws_lc_rs::digest::{SHA256, digest};
use chrono::TimeDelta;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uuid::{Builder, Uuid};

pub use self::attempt::last_reasons;
pub(crate) use self::attempt::release_claims;
pub use self::delivery::SendError;
pub(crate) use self::delivery::{DeliveryRun, Sender};
pub use self::queue::Queue;
pub use self::sweep::SweepResult;
use crate::model::{Error, Result, Time};
use crate::services::App;
use crate::services::store::{Item, Key, Kind, Page, Stored, Transaction};
use crate::services::vault::random;

const SEAL_PURPOSE: &str = "letter";
/// How long an unsent item is kept before it expires.
const KEPT_FOR: TimeDelta = TimeDelta::days(14);

/// An email or an event that has not been sent yet.
#[derive(Clone, Serialize, Deserialize)]
pub struct OutboxItem {
    pub id: Uuid,
    /// The queue that the item is in.
    #[serde(default, skip_serializing_if = "Queue::is_mail")]
    pub lane: Queue,
    pub queued_at: Time,
    /// Why sending failed permanently. An item that has this is dead: it is not retried until an operator resends it.
    pub failure: Option<String>,
    /// Whether the item was scheduled in advance, and so must not be sent before `queued_at`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_postdated: bool,
    /// The email or event, encrypted and authenticated.
    sealed: String,
}

impl Item for OutboxItem {
    const LIST: Option<&'static str> = Some(Kind::Mail.name());

    fn key(&self) -> Key {
        self.lane.key(self.id)
    }

    fn list(&self) -> Option<&'static str> {
        Some(self.lane.list())
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.queued_at + KEPT_FOR)
    }
}

impl OutboxItem {
    pub(crate) fn new(app: &App, queue: Queue, contents: &impl Serialize) -> Result<Self> {
        let (queued_at, sealed) = (app.now(), app.vault.seal(SEAL_PURPOSE, contents)?);
        Ok(Self { id: id_at(queued_at, &random()), lane: queue, queued_at, failure: None, is_postdated: false, sealed })
    }

    /// Makes an item that is sent once `due` has passed. `about` is the id of what it concerns, such as a user. To
    /// cancel the item, delete [`Self::scheduled_key`].
    pub(crate) fn scheduled(
        app: &App,
        queue: Queue,
        contents: &impl Serialize,
        about: Uuid,
        due: Time,
    ) -> Result<Self> {
        let id = scheduled_id(queue, about, due);
        Ok(Self { id, queued_at: due, is_postdated: true, ..Self::new(app, queue, contents)? })
    }

    /// The key of the item that [`Self::scheduled`] makes from the same arguments.
    pub(crate) fn scheduled_key(queue: Queue, about: Uuid, due: Time) -> Key {
        queue.key(scheduled_id(queue, about, due))
    }

    pub(crate) fn is_scheduled(&self) -> bool {
        self.is_postdated
    }

    /// How long the item has been queued. This is never negative, even if the function that queued it had a faster
    /// clock.
    pub(crate) fn waited(&self, app: &App) -> TimeDelta {
        (app.now() - self.queued_at).max(TimeDelta::zero())
    }

    /// Decrypts the contents. Returns `None` if they cannot be decrypted or parsed.
    pub(crate) fn open<T: DeserializeOwned>(&self, app: &App) -> Option<T> {
        app.vault.open(SEAL_PURPOSE, &self.sealed)
    }
}

/// Makes a UUIDv7. It starts with the time, so a queue is listed in the order in which its items were queued.
fn id_at(time: Time, rest: &[u8; 10]) -> Uuid {
    Builder::from_unix_timestamp_millis(time.timestamp_millis().unsigned_abs(), rest).into_uuid()
}

/// Derives the id from the arguments alone, so that a scheduled item can be cancelled without being looked up.
fn scheduled_id(queue: Queue, about: Uuid, due: Time) -> Uuid {
    let hash = digest(&SHA256, format!("{} {about}", queue.name()).as_bytes());
    id_at(due, &std::array::from_fn(|place| hash.as_ref()[place]))
}

/// Whether the key belongs to a scheduled item that is not due yet. If it does, so do all later keys in its queue.
fn is_scheduled_for_later(app: &App, key: &Key) -> bool {
    // Another function's clock may be a little fast.
    let horizon = app.now() + TimeDelta::minutes(1);
    let id_time = Uuid::try_parse(queue::item_id(key)).ok().and_then(|id| id.get_timestamp());
    id_time.is_some_and(|time| time.to_unix().0 > horizon.timestamp().unsigned_abs())
}

/// Reads every item in the queue that is due and readable, oldest first. Dead items are included.
pub(crate) async fn waiting(app: &App, queue: Queue) -> Result<Vec<Stored<OutboxItem>>> {
    read_due(app, queue, app.store.all_keys(queue.list()).await?).await
}

impl Queue {
    /// Reads one page of the queue's due items, oldest first.
    pub async fn page(self, app: &App, after: Option<&str>, limit: u8) -> Result<Page<Stored<OutboxItem>>> {
        let Page { items: keys, next } = app.store.list_keys(self.list(), after, limit).await?;
        let next = next.filter(|_| !keys.last().is_some_and(|key| is_scheduled_for_later(app, key)));
        Ok(Page { items: read_due(app, self, keys).await?, next })
    }

    pub async fn item(self, app: &App, id: Uuid) -> Result<Option<Stored<OutboxItem>>> {
        Ok(read_due(app, self, vec![self.key(id)]).await?.pop())
    }
}

/// Reads the items, oldest first. It leaves out those that are scheduled for later, and logs any that it cannot read.
async fn read_due(app: &App, queue: Queue, mut keys: Vec<Key>) -> Result<Vec<Stored<OutboxItem>>> {
    let mut items = Vec::new();
    keys.retain(|key| !is_scheduled_for_later(app, key));
    for keys in keys.chunks(100) {
        let mut batch = app.store.get_batch(keys).await?;
        for key in keys {
            match batch.take::<OutboxItem>(key) {
                Ok(item) => items.extend(item),
                Err(error) => tracing::error!(kind = queue.log_names().kind, key = ?key, cause = error.cause()),
            }
        }
    }
    items.sort_by_key(|item| item.queued_at);
    Ok(items)
}

/// Has an item tried again, even a dead one. Clearing its failure rewrites the item, which puts it back on the stream.
pub async fn resend(app: &App, item: &Stored<OutboxItem>) -> Result<()> {
    match set_failure(app, item, None).await {
        // A worker has sent or changed the item since it was read.
        Err(Error::Stale) => Ok(()),
        outcome => outcome,
    }
}

/// Deletes an item, whether or not it has been sent.
pub async fn discard(app: &App, item: &OutboxItem) -> Result<()> {
    let mut tx = Transaction::default();
    tx.delete(item.key());
    app.store.commit(tx).await
}

async fn set_failure(app: &App, item: &Stored<OutboxItem>, failure: Option<String>) -> Result<()> {
    app.store.commit(Transaction::of(|tx| tx.replace(item, &OutboxItem { failure, ..OutboxItem::clone(item) }))?).await
}
