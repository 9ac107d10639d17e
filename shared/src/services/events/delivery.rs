//! Taking events from the outbox to their receivers.

use std::sync::Arc;

use aws_types::SdkConfig;
use chrono::TimeDelta;
use futures_util::future::join_all;

use super::{Event, LANES, Receiver, receiver};
use crate::model::Result;
use crate::services::outbox::{self, Carrier, Lane, Letter, Round, SendError};
use crate::services::store::Stored;
use crate::services::{App, Settings};

/// Has a receiver for each lane that is in use, and serves them side by side.
pub struct Sender(Vec<Courier>);

struct Courier {
    lane: Lane,
    receiver: Arc<dyn Receiver>,
}

impl Sender {
    pub fn new(settings: &Settings, config: &SdkConfig) -> Self {
        LANES.into_iter().filter_map(|lane| Some((lane, receiver(lane, settings, config)?))).collect()
    }

    /// Gives one try to the events with these partition keys, beginning none after `time`. The rest is the sweep's.
    pub async fn deliver(&self, app: &App, pks: &[&str], time: TimeDelta) {
        let lanes = self.0.iter().map(|courier| async move {
            let keys = pks.iter().filter_map(|pk| courier.lane.key_from_stream(pk)).collect();
            Round { app, carrier: courier, age: TimeDelta::zero(), until: app.now() + time }.deliver(keys).await
        });
        join_all(lanes).await;
    }

    /// Goes on through the events that are at least `age` old, for `time`. Returns how many failed again.
    pub async fn sweep(&self, app: &App, age: TimeDelta, time: TimeDelta) -> Result<usize> {
        let lanes = self.0.iter().map(|courier| async move {
            Round { app, carrier: courier, age, until: app.now() + time }
                .resume_sweep()
                .await
                .map(|swept| swept.waiting)
        });
        join_all(lanes).await.into_iter().sum()
    }
}

impl FromIterator<(Lane, Arc<dyn Receiver>)> for Sender {
    fn from_iter<I: IntoIterator<Item = (Lane, Arc<dyn Receiver>)>>(receivers: I) -> Self {
        Self(receivers.into_iter().map(|(lane, receiver)| Courier { lane, receiver }).collect())
    }
}

impl Carrier for &Courier {
    type Contents = Event;

    fn lane(&self) -> Lane {
        self.lane
    }

    fn go_in_order(one: &Event, other: &Event) -> bool {
        one.user_id == other.user_id
    }

    async fn send(&self, app: &App, letter: &Letter, event: &Event) -> Result<(), SendError> {
        // The account may have been kept while events were switched off, and so nothing took this back.
        if letter.is_postdated() && app.store.user(event.user_id).await?.is_some() {
            return Ok(());
        }
        self.receiver.send(app, event).await?;
        let (to, delay_ms) = (self.lane.name(), letter.waited(app).num_milliseconds());
        tracing::info!(kind = "event", event = "event_sent", id = %event.payload.id, to, delay_ms);
        Ok(())
    }
}

/// The events that have not been delivered, oldest first. Those for a receiver that is no longer set are among them.
pub async fn waiting(app: &App) -> Result<Vec<Stored<Letter>>> {
    let mut letters = Vec::new();
    for lane in LANES {
        letters.extend(outbox::waiting(app, lane).await?);
    }
    letters.sort_by_key(|letter| letter.queued_at);
    Ok(letters)
}

/// For a local stack at its start, when any claim is that of a process that was killed.
pub async fn release_claims(app: &App) -> Result<()> {
    for lane in LANES {
        outbox::release_claims(app, lane).await?;
    }
    Ok(())
}
