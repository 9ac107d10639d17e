//! The sweep, which pages through a queue and tries the items that were not sent from the stream.

use serde::{Deserialize, Serialize};

use super::delivery::{DeliveryRun, PAGE, Sender};
use super::{Queue, is_scheduled_for_later};
use crate::model::{Result, Time};
use crate::services::store::{Item, Key, Kind, Page, Transaction};

/// How far a sweep got, and how many of its sends failed.
pub struct SweepResult {
    /// How many items were tried, failed, and should be retried.
    pub waiting: usize,
    /// The position before the first item that the sweep did not try, or `None` if it reached the end.
    stopped: Option<SweepCursor>,
}

impl SweepResult {
    pub fn is_finished(&self) -> bool {
        self.stopped.is_none()
    }
}

/// Where the next sweep of a queue begins. If every sweep began at the start, items that fail slowly could use up its
/// time, and later items would never be tried.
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
    /// Sweeps the queue from its start. Returns how many items failed and should be retried.
    pub async fn sweep(&self) -> Result<usize> {
        Ok(sweep_from(self, None).await?.waiting)
    }

    /// Sweeps from where the previous call stopped, until the queue ends, the time is up or a whole page has failed.
    pub async fn resume_sweep(&self) -> Result<SweepResult> {
        let (store, beginning) = (&self.app.store, SweepCursor { queue: self.sender.queue(), after: None });
        let start = store.get::<SweepCursor>(&beginning.key()).await?.and_then(|cursor| cursor.into_inner().after);
        let swept = sweep_from(self, start.clone()).await?;
        let next = swept.stopped.as_ref().unwrap_or(&beginning);
        if next.after != start {
            store.commit(Transaction::of(|tx| tx.put(next))?).await?;
        }
        Ok(swept)
    }
}

async fn sweep_from(run: &DeliveryRun<'_, impl Sender>, mut after: Option<String>) -> Result<SweepResult> {
    let queue = run.sender.queue();
    let mut waiting = 0;
    while run.app.now() < run.until {
        let Page { items: keys, next } = run.app.store.list_keys(queue.list(), after.as_deref(), PAGE).await?;
        let undelivered = run.page(&keys).await;
        waiting += undelivered.failed.len();
        if !undelivered.untried.is_empty() {
            after = keys.iter().take_while(|key| !undelivered.untried.contains(key)).last().map(Key::cursor).or(after);
            break;
        }
        let rest_is_not_due = keys.last().is_some_and(|key| is_scheduled_for_later(run.app, key));
        if next.is_none() || rest_is_not_due {
            return Ok(SweepResult { waiting, stopped: None });
        }
        after = next;
        // Stop when a whole page has failed, because a server that refuses everything could lock the SMTP account if
        // the sweep went on. A run with no time limit goes on regardless.
        if undelivered.failed.len() == keys.len() && run.until != Time::MAX_UTC {
            break;
        }
    }
    Ok(SweepResult { waiting, stopped: Some(SweepCursor { queue, after }) })
}
