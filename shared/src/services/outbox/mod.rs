//! The outbox. A flow writes a sealed letter in its own transaction, and the letter stays until it has been sent,
//! so no failure can lose one.

mod attempt;
mod delivery;
mod lane;
mod sweep;

use aws_lc_rs::digest::{SHA256, digest};
use chrono::TimeDelta;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uuid::{Builder, Uuid};

pub use self::attempt::last_reasons;
pub(crate) use self::attempt::release_claims;
pub use self::delivery::SendError;
pub(crate) use self::delivery::{Carrier, Round};
pub use self::lane::Lane;
pub use self::sweep::Swept;
use crate::model::{Error, Result, Time};
use crate::services::App;
use crate::services::store::{Item, Key, Kind, Page, Stored, Transaction};
use crate::services::vault::random;

const PURPOSE: &str = "letter";
const KEPT_FOR: TimeDelta = TimeDelta::days(14);

#[derive(Clone, Serialize, Deserialize)]
pub struct Letter {
    pub id: Uuid,
    #[serde(default, skip_serializing_if = "Lane::is_mail")]
    pub lane: Lane,
    pub queued_at: Time,
    /// Why trying again is pointless. Such a dead letter waits for an operator.
    pub failure: Option<String>,
    /// It was written ahead, and is not to go before `queued_at`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    is_postdated: bool,
    sealed: String,
}

impl Item for Letter {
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

impl Letter {
    pub(crate) fn new(app: &App, lane: Lane, contents: &impl Serialize) -> Result<Self> {
        let (queued_at, sealed) = (app.now(), app.vault.seal(PURPOSE, contents)?);
        Ok(Self { id: id_at(queued_at, &random()), lane, queued_at, failure: None, is_postdated: false, sealed })
    }

    /// A letter that goes at `due`, unless [`Self::postdated_key`] is deleted first.
    pub(crate) fn postdated(app: &App, lane: Lane, contents: &impl Serialize, about: Uuid, due: Time) -> Result<Self> {
        let id = postdated_id(lane, about, due);
        Ok(Self { id, queued_at: due, is_postdated: true, ..Self::new(app, lane, contents)? })
    }

    pub(crate) fn postdated_key(lane: Lane, about: Uuid, due: Time) -> Key {
        lane.key(postdated_id(lane, about, due))
    }

    pub(crate) fn is_postdated(&self) -> bool {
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

fn postdated_id(lane: Lane, about: Uuid, due: Time) -> Uuid {
    let hash = digest(&SHA256, format!("{} {about}", lane.name()).as_bytes());
    id_at(due, &std::array::from_fn(|place| hash.as_ref()[place]))
}

/// Whether the key is of a postdated letter whose time is yet to come. In a list, all after it are too.
fn lies_ahead(app: &App, key: &Key) -> bool {
    // Another function's clock may be a little fast.
    let horizon = app.now() + TimeDelta::minutes(1);
    let written = Uuid::try_parse(lane::letter_id(key)).ok().and_then(|id| id.get_timestamp());
    written.is_some_and(|time| time.to_unix().0 > horizon.timestamp().unsigned_abs())
}

/// Everything in the lane that is due and can be read, oldest first.
pub(crate) async fn waiting(app: &App, lane: Lane) -> Result<Vec<Stored<Letter>>> {
    read_due(app, lane, app.store.all_keys(lane.list()).await?).await
}

impl Lane {
    /// One page of what waits in it, oldest first.
    pub async fn page(self, app: &App, after: Option<&str>, limit: u8) -> Result<Page<Stored<Letter>>> {
        let Page { items: keys, next } = app.store.list_keys(self.list(), after, limit).await?;
        let next = next.filter(|_| !keys.last().is_some_and(|key| lies_ahead(app, key)));
        Ok(Page { items: read_due(app, self, keys).await?, next })
    }

    pub async fn letter(self, app: &App, id: Uuid) -> Result<Option<Stored<Letter>>> {
        Ok(read_due(app, self, vec![self.key(id)]).await?.pop())
    }
}

async fn read_due(app: &App, lane: Lane, mut keys: Vec<Key>) -> Result<Vec<Stored<Letter>>> {
    let mut letters = Vec::new();
    keys.retain(|key| !lies_ahead(app, key));
    for keys in keys.chunks(100) {
        let mut batch = app.store.get_batch(keys).await?;
        for key in keys {
            match batch.take::<Letter>(key) {
                Ok(letter) => letters.extend(letter),
                Err(error) => tracing::error!(kind = lane.words().kind, key = ?key, cause = error.cause()),
            }
        }
    }
    letters.sort_by_key(|letter| letter.queued_at);
    Ok(letters)
}

/// Writes a letter again, alive, which puts it back on the stream.
pub async fn resend(app: &App, letter: &Stored<Letter>) -> Result<()> {
    match set_failure(app, letter, None).await {
        // The mailer got to it first.
        Err(Error::Stale) => Ok(()),
        outcome => outcome,
    }
}

pub async fn discard(app: &App, letter: &Letter) -> Result<()> {
    let mut tx = Transaction::default();
    tx.delete(letter.key());
    app.store.commit(tx).await
}

async fn set_failure(app: &App, letter: &Stored<Letter>, failure: Option<String>) -> Result<()> {
    app.store.commit(Transaction::of(|tx| tx.replace(letter, &Letter { failure, ..Letter::clone(letter) }))?).await
}
