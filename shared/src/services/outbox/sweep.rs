//! Going through the outbox, a page at a time, for the letters that the stream has left behind.

use serde::{Deserialize, Serialize};

use super::delivery::{DeliveryRun, PAGE, Sender};
use super::{Queue, is_scheduled_for_later};
use crate::model::{Result, Time};
use crate::services::store::{Item, Key, Kind, Page, Transaction};

pub struct SweepResult {
    /// Of the letters that were tried, how many are worth another try.
    pub waiting: usize,
    /// `None` if the sweep reached the end. Otherwise the place before the first letter that it did not try.
    stopped: Option<SweepCursor>,
}

impl SweepResult {
    pub fn is_finished(&self) -> bool {
        self.stopped.is_none()
    }
}

/// Where the next sweep begins. Were that always the top, letters that fail slowly could keep it from the rest.
#[derive(Serialize, Deserialize)]
struct SweepCursor {
    #[serde(default, rename = "lane", skip_serializing_if = "Queue::is_mail")]
    queue: Queue,
    after: Option<String>,
}

impl Item for SweepCursor {
    fn key(&self) -> Key {
        match self.queue {
            Queue::Mail => Key::of(Kind::Attempt, "sweep"),
            queue => Key::of(Kind::Attempt, format!("sweep-{}", queue.name())),
        }
    }
}

impl<C: Sender> DeliveryRun<'_, C> {
    /// Tries every letter, and returns how many still wait.
    pub async fn sweep(&self) -> Result<usize> {
        Ok(sweep_from(self, None).await?.waiting)
    }

    /// [`Self::sweep`], from where the last of these stopped, until the time is up or a whole page has failed.
    pub async fn resume_sweep(&self) -> Result<SweepResult> {
        let (store, top) = (&self.app.store, SweepCursor { queue: self.sender.queue(), after: None });
        let start = store.get::<SweepCursor>(&top.key()).await?.and_then(|mark| mark.into_inner().after);
        let swept = sweep_from(self, start.clone()).await?;
        let next = swept.stopped.as_ref().unwrap_or(&top);
        if next.after != start {
            store.commit(Transaction::of(|tx| tx.put(next))?).await?;
        }
        Ok(swept)
    }
}

async fn sweep_from(round: &DeliveryRun<'_, impl Sender>, mut after: Option<String>) -> Result<SweepResult> {
    let queue = round.sender.queue();
    let mut waiting = 0;
    while round.app.now() < round.until {
        let Page { items: keys, next } = round.app.store.list_keys(queue.list(), after.as_deref(), PAGE).await?;
        let left = round.page(&keys).await;
        waiting += left.failed.len();
        if !left.untried.is_empty() {
            after = keys.iter().take_while(|key| !left.untried.contains(key)).last().map(Key::cursor).or(after);
            break;
        }
        let is_past_the_present = keys.last().is_some_and(|key| is_scheduled_for_later(round.app, key));
        if next.is_none() || is_past_the_present {
            return Ok(SweepResult { waiting, stopped: None });
        }
        after = next;
        // To go on against a server that refuses everything could get the account locked there.
        if left.failed.len() == keys.len() && round.until != Time::MAX_UTC {
            break;
        }
    }
    Ok(SweepResult { waiting, stopped: Some(SweepCursor { queue, after }) })
}
