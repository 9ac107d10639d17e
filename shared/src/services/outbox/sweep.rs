//! Going through the outbox, a page at a time, for the letters that the stream has left behind.

use serde::{Deserialize, Serialize};

use super::delivery::{Carrier, PAGE, Round};
use super::{Lane, lies_ahead};
use crate::model::{Result, Time};
use crate::services::store::{Item, Key, Kind, Page, Transaction};

pub struct Swept {
    /// Of the letters that were tried, how many are worth another try.
    pub waiting: usize,
    /// `None` if the sweep reached the end. Otherwise the place before the first letter that it did not try.
    stopped: Option<Bookmark>,
}

impl Swept {
    pub fn is_finished(&self) -> bool {
        self.stopped.is_none()
    }
}

/// Where the next sweep begins. Were that always the top, letters that fail slowly could keep it from the rest.
#[derive(Serialize, Deserialize)]
struct Bookmark {
    #[serde(default, skip_serializing_if = "Lane::is_mail")]
    lane: Lane,
    after: Option<String>,
}

impl Item for Bookmark {
    fn key(&self) -> Key {
        match self.lane {
            Lane::Mail => Key::of(Kind::Attempt, "sweep"),
            lane => Key::of(Kind::Attempt, format!("sweep-{}", lane.name())),
        }
    }
}

impl<C: Carrier> Round<'_, C> {
    /// Tries every letter, and returns how many still wait.
    pub async fn sweep(&self) -> Result<usize> {
        Ok(go_on(self, None).await?.waiting)
    }

    /// [`Self::sweep`], from where the last of these stopped, until the time is up or a whole page has failed.
    pub async fn resume_sweep(&self) -> Result<Swept> {
        let (store, top) = (&self.app.store, Bookmark { lane: self.carrier.lane(), after: None });
        let start = store.get::<Bookmark>(&top.key()).await?.and_then(|mark| mark.into_inner().after);
        let swept = go_on(self, start.clone()).await?;
        let next = swept.stopped.as_ref().unwrap_or(&top);
        if next.after != start {
            store.commit(Transaction::of(|tx| tx.put(next))?).await?;
        }
        Ok(swept)
    }
}

async fn go_on(round: &Round<'_, impl Carrier>, mut after: Option<String>) -> Result<Swept> {
    let lane = round.carrier.lane();
    let mut waiting = 0;
    while round.app.now() < round.until {
        let Page { items: keys, next } = round.app.store.list_keys(lane.list(), after.as_deref(), PAGE).await?;
        let left = round.page(&keys).await;
        waiting += left.failed.len();
        if !left.untried.is_empty() {
            after = keys.iter().take_while(|key| !left.untried.contains(key)).last().map(Key::cursor).or(after);
            break;
        }
        let is_past_the_present = keys.last().is_some_and(|key| lies_ahead(round.app, key));
        if next.is_none() || is_past_the_present {
            return Ok(Swept { waiting, stopped: None });
        }
        after = next;
        // To go on against a server that refuses everything could get the account locked there.
        if left.failed.len() == keys.len() && round.until != Time::MAX_UTC {
            break;
        }
    }
    Ok(Swept { waiting, stopped: Some(Bookmark { lane, after }) })
}
