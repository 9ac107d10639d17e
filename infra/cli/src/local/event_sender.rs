//! Runs the event sender as Lambda would, and keeps what it delivers for `/_dev/events`.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use anyhow::Result;
use aws_sdk_dynamodbstreams::Client;
use aws_types::SdkConfig;
use chrono::TimeDelta;
use futures_util::future::BoxFuture;
use postern_functions::workers::event_sender;
use postern_shared::App;
use postern_shared::services::events::{self, Event, EventDispatcher, Queue, Receiver, SendError};

use super::mailer::{POLL, SWEEP};
use super::stream::StreamPosition;
use crate::commands::output;

const MAX_KEPT: usize = 1000;

/// The latest delivered events, newest first.
#[derive(Default)]
struct Delivered(Mutex<VecDeque<(Queue, Event)>>);

impl Delivered {
    fn lock(&self) -> MutexGuard<'_, VecDeque<(Queue, Event)>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Records each event that the real receiver accepts. If there is no real receiver, it accepts every event itself.
struct RecordingReceiver {
    queue: Queue,
    receiver: Option<Arc<dyn Receiver>>,
    delivered: Arc<Delivered>,
}

impl Receiver for RecordingReceiver {
    fn send<'a>(&'a self, app: &'a App, event: &'a Event) -> BoxFuture<'a, Result<(), SendError>> {
        Box::pin(async move {
            if let Some(receiver) = &self.receiver {
                receiver.send(app, event).await?;
            }
            // A closed console must not stop the events.
            let _ = output::line(format!("Event: {} for {}, to the {}", event.kind, event.user_id, self.queue.name()));
            let mut delivered = self.delivered.lock();
            delivered.push_front((self.queue, event.clone()));
            delivered.truncate(MAX_KEPT);
            Ok(())
        })
    }
}

pub(crate) struct LocalEventSender {
    pub app: Arc<App>,
    sender: EventDispatcher,
    streams: Client,
    delivered: Arc<Delivered>,
}

impl LocalEventSender {
    /// `has_bus` says whether a stand-in for EventBridge is configured. Without one, events for the bus are only
    /// recorded, because a local stack must not call the real EventBridge.
    pub async fn new(app: Arc<App>, aws: &SdkConfig, has_bus: bool) -> Result<Self> {
        events::release_claims(&app).await?;
        let delivered = Arc::<Delivered>::default();
        let recording_receiver = |queue| -> (Queue, Arc<dyn Receiver>) {
            let receiver = events::receiver(queue, &app.settings, aws).filter(|_| queue != Queue::Bus || has_bus);
            (queue, Arc::new(RecordingReceiver { queue, receiver, delivered: delivered.clone() }))
        };
        let sender = events::queues(&app.settings).map(recording_receiver).collect();
        Ok(Self { app, sender, streams: Client::new(aws), delivered })
    }

    pub fn is_on(&self) -> bool {
        events::queues(&self.app.settings).next().is_some()
    }

    pub fn delivered(&self) -> Vec<(Queue, Event)> {
        self.delivered.lock().iter().cloned().collect()
    }

    pub async fn run(&self) -> ! {
        if !self.is_on() {
            std::future::pending::<()>().await;
        }
        let mut position = None;
        loop {
            if let Err(error) = self.sweep_then_follow(&mut position).await {
                tracing::warn!(kind = "event", event = "stream_unreadable", cause = %error);
                tokio::time::sleep(SWEEP).await;
            }
        }
    }

    /// Sweeps the outbox, and then follows the stream until the next sweep is due.
    async fn sweep_then_follow(&self, position: &mut Option<StreamPosition>) -> Result<()> {
        let mut at = match position.take() {
            Some(at) => at,
            None => StreamPosition::at_the_end(&self.app, &self.streams).await?,
        };
        self.sender.sweep(&self.app, TimeDelta::seconds(1), TimeDelta::from_std(SWEEP)?).await?;
        let swept = Instant::now();
        while swept.elapsed() < SWEEP {
            let invoke = |batch| async move { event_sender::handle(&self.app, &self.sender, &batch).await };
            at = at.advance(&self.streams, invoke).await?;
            tokio::time::sleep(POLL).await;
        }
        *position = Some(at);
        Ok(())
    }
}
