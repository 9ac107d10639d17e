//! Taking events from the outbox to their receivers.

use std::sync::Arc;

use aws_types::SdkConfig;
use chrono::TimeDelta;
use futures_util::future::join_all;

use super::{Event, QUEUES, Receiver, receiver};
use crate::model::Result;
use crate::services::outbox::{self, DeliveryRun, OutboxItem, Queue, SendError, Sender};
use crate::services::store::Stored;
use crate::services::{App, Settings};

/// Has a receiver for each lane that is in use, and serves them side by side.
pub struct EventDispatcher(Vec<EventSender>);

struct EventSender {
    queue: Queue,
    receiver: Arc<dyn Receiver>,
}

impl EventDispatcher {
    pub fn new(settings: &Settings, config: &SdkConfig) -> Self {
        QUEUES.into_iter().filter_map(|queue| Some((queue, receiver(queue, settings, config)?))).collect()
    }

    /// Gives one try to the events with these partition keys, beginning none after `time`. The rest is the sweep's.
    pub async fn deliver(&self, app: &App, pks: &[&str], time: TimeDelta) {
        let queues = self.0.iter().map(|sender| async move {
            let keys = pks.iter().filter_map(|pk| sender.queue.key_from_stream(pk)).collect();
            DeliveryRun { app, sender, age: TimeDelta::zero(), until: app.now() + time }.deliver(keys).await
        });
        join_all(queues).await;
    }

    /// Goes on through the events that are at least `age` old, for `time`. Returns how many failed again.
    pub async fn sweep(&self, app: &App, age: TimeDelta, time: TimeDelta) -> Result<usize> {
        let queues = self.0.iter().map(|sender| async move {
            DeliveryRun { app, sender, age, until: app.now() + time }.resume_sweep().await.map(|swept| swept.waiting)
        });
        join_all(queues).await.into_iter().sum()
    }
}

impl FromIterator<(Queue, Arc<dyn Receiver>)> for EventDispatcher {
    fn from_iter<I: IntoIterator<Item = (Queue, Arc<dyn Receiver>)>>(receivers: I) -> Self {
        Self(receivers.into_iter().map(|(queue, receiver)| EventSender { queue, receiver }).collect())
    }
}

impl Sender for &EventSender {
    type Contents = Event;

    fn queue(&self) -> Queue {
        self.queue
    }

    fn must_keep_order(one: &Event, other: &Event) -> bool {
        one.user_id == other.user_id
    }

    async fn send(&self, app: &App, item: &OutboxItem, event: &Event) -> Result<(), SendError> {
        // The account may have been kept while events were switched off, and so nothing took this back.
        if item.is_scheduled() && app.store.user(event.user_id).await?.is_some() {
            return Ok(());
        }
        self.receiver.send(app, event).await?;
        let (to, delay_ms) = (self.queue.name(), item.waited(app).num_milliseconds());
        tracing::info!(kind = "event", event = "event_sent", id = %event.payload.id, to, delay_ms);
        Ok(())
    }
}

/// The events that have not been delivered, oldest first. Those for a receiver that is no longer set are among them.
pub async fn waiting(app: &App) -> Result<Vec<Stored<OutboxItem>>> {
    let mut items = Vec::new();
    for queue in QUEUES {
        items.extend(outbox::waiting(app, queue).await?);
    }
    items.sort_by_key(|item| item.queued_at);
    Ok(items)
}

/// For a local stack at its start, when any claim is that of a process that was killed.
pub async fn release_claims(app: &App) -> Result<()> {
    for queue in QUEUES {
        outbox::release_claims(app, queue).await?;
    }
    Ok(())
}
