//! The outbox. A flow writes a sealed letter in its own transaction, and the letter stays until it has been sent,
//! so no failure can lose one.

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

const PURPOSE: &str = "letter";
const KEPT_FOR: TimeDelta = TimeDelta::days(14);

#[derive(Clone, Serialize, Deserialize)]
pub struct OutboxItem {
    pub id: Uuid,
    #[serde(default, skip_serializing_if = "Queue::is_mail")]
    pub lane: Queue,
    pub queued_at: Time,
    /// Why trying again is pointless. Such a dead letter waits for an operator.
    pub failure: Option<String>,
    /// It was written ahead, and is not to go before `queued_at`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_postdated: bool,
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
        let (queued_at, sealed) = (app.now(), app.vault.seal(PURPOSE, contents)?);
        Ok(Self { id: id_at(queued_at, &random()), lane: queue, queued_at, failure: None, is_postdated: false, sealed })
    }

    /// A letter that goes at `due`, unless [`Self::scheduled_key`] is deleted first.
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

    pub(crate) fn scheduled_key(queue: Queue, about: Uuid, due: Time) -> Key {
        queue.key(scheduled_id(queue, about, due))
    }

    pub(crate) fn is_scheduled(&self) -> bool {
        self.is_postdated
    }

    /// Never negative, though the function that queued it had another clock.
    pub(crate) fn waited(&self, app: &App) -> TimeDelta {
        (app.now() - self.queued_at).max(TimeDelta::zero())
    }

    pub(crate) fn open<T: DeserializeOwned>(&self, app: &App) -> Option<T> {
        app.vault.open(PURPOSE, &self.sealed)
    }
}

/// An id starts with the time, so a lane's list is in the order of writing.
fn id_at(time: Time, rest: &[u8; 10]) -> Uuid {
    Builder::from_unix_timestamp_millis(time.timestamp_millis().unsigned_abs(), rest).into_uuid()
}

fn scheduled_id(queue: Queue, about: Uuid, due: Time) -> Uuid {
    let hash = digest(&SHA256, format!("{} {about}", queue.name()).as_bytes());
    id_at(due, &std::array::from_fn(|place| hash.as_ref()[place]))
}

/// Whether the key is of a postdated letter whose time is yet to come. In a list, all after it are too.
fn is_scheduled_for_later(app: &App, key: &Key) -> bool {
    // Another function's clock may be a little fast.
    let horizon = app.now() + TimeDelta::minutes(1);
    let written = Uuid::try_parse(queue::item_id(key)).ok().and_then(|id| id.get_timestamp());
    written.is_some_and(|time| time.to_unix().0 > horizon.timestamp().unsigned_abs())
}

/// Everything in the lane that is due and can be read, oldest first.
pub(crate) async fn waiting(app: &App, queue: Queue) -> Result<Vec<Stored<OutboxItem>>> {
    read_due(app, queue, app.store.all_keys(queue.list()).await?).await
}

impl Queue {
    /// One page of what waits in it, oldest first.
    pub async fn page(self, app: &App, after: Option<&str>, limit: u8) -> Result<Page<Stored<OutboxItem>>> {
        let Page { items: keys, next } = app.store.list_keys(self.list(), after, limit).await?;
        let next = next.filter(|_| !keys.last().is_some_and(|key| is_scheduled_for_later(app, key)));
        Ok(Page { items: read_due(app, self, keys).await?, next })
    }

    pub async fn item(self, app: &App, id: Uuid) -> Result<Option<Stored<OutboxItem>>> {
        Ok(read_due(app, self, vec![self.key(id)]).await?.pop())
    }
}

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

/// Writes a letter again, alive, which puts it back on the stream.
pub async fn resend(app: &App, item: &Stored<OutboxItem>) -> Result<()> {
    match set_failure(app, item, None).await {
        // The mailer got to it first.
        Err(Error::Stale) => Ok(()),
        outcome => outcome,
    }
}

pub async fn discard(app: &App, item: &OutboxItem) -> Result<()> {
    let mut tx = Transaction::default();
    tx.delete(item.key());
    app.store.commit(tx).await
}

async fn set_failure(app: &App, item: &Stored<OutboxItem>, failure: Option<String>) -> Result<()> {
    app.store.commit(Transaction::of(|tx| tx.replace(item, &OutboxItem { failure, ..OutboxItem::clone(item) }))?).await
}
