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

/// Delivers the events of every queue that has a receiver. The queues are served concurrently.
pub struct EventDispatcher(Vec<EventSender>);

/// Sends one queue's events to its receiver.
struct EventSender {
    queue: Queue,
    receiver: Arc<dyn Receiver>,
}

impl EventDispatcher {
    pub fn new(settings: &Settings, config: &SdkConfig) -> Self {
        QUEUES.into_iter().filter_map(|queue| Some((queue, receiver(queue, settings, config)?))).collect()
    }

    /// Tries once to deliver the events with these partition keys, and starts no send after `time` has passed. Whatever
    /// is not delivered is left to the sweep.
    pub async fn deliver(&self, app: &App, pks: &[&str], time: TimeDelta) {
        let queues = self.0.iter().map(|sender| async move {
            let keys = pks.iter().filter_map(|pk| sender.queue.key_from_stream(pk)).collect();
            DeliveryRun { app, sender, age: TimeDelta::zero(), until: app.now() + time }.deliver(keys).await
        });
        join_all(queues).await;
    }

    /// Resumes each queue's sweep for up to `time`, trying events that are at least `age` old. Returns how many failed
    /// and should be retried.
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
        // A scheduled event is the `user.deleted` of a pending sign-up. If the account was kept while events were
        // switched off, nothing cancelled the event, so it is dropped here.
        if item.is_scheduled() && app.store.user(event.user_id).await?.is_some() {
            return Ok(());
        }
        self.receiver.send(app, event).await?;
        let (to, delay_ms) = (self.queue.name(), item.waited(app).num_milliseconds());
        tracing::info!(kind = "event", event = "event_sent", id = %event.payload.id, to, delay_ms);
        Ok(())
    }
}

/// Reads the undelivered events, oldest first, including those whose receiver is no longer configured.
pub async fn waiting(app: &App) -> Result<Vec<Stored<OutboxItem>>> {
    let mut items = Vec::new();
    for queue in QUEUES {
        items.extend(outbox::waiting(app, queue).await?);
    }
    items.sort_by_key(|item| item.queued_at);
    Ok(items)
}

/// Releases every claim on an event. A local stack calls this at startup, when any claim was left by a killed process.
pub async fn release_claims(app: &App) -> Result<()> {
    for queue in QUEUES {
        outbox::release_claims(app, queue).await?;
    }
    Ok(())
}
