//! Events that tell the app about changes to users and sessions, by webhook or through EventBridge.
//!
//! A flow queues an event in the outbox, in the transaction that causes it. The event sender then delivers it at least
//! once.

mod bus;
mod delivery;
mod receivers;
mod recording;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use self::bus::Bus;
pub use self::delivery::{EventDispatcher, release_claims, waiting};
pub use self::receivers::{Receiver, receiver};
pub(crate) use self::recording::{about_session, session_opened, user_changed};
pub use crate::model::EventType;
pub use crate::services::outbox::{OutboxItem, Queue, SendError, last_reasons, resend};
pub use crate::services::webhooks::Payload;
use crate::services::{App, Settings};

const QUEUES: [Queue; 2] = [Queue::Webhook, Queue::Bus];

/// The contents of an outbox item in the webhook queue or the bus queue.
#[derive(Clone, Serialize, Deserialize)]
pub struct Event {
    /// The name of its [`EventType`].
    pub kind: String,
    pub user_id: Uuid,
    pub payload: Payload,
}

impl OutboxItem {
    /// Decrypts the item as an event.
    pub fn event(&self, app: &App) -> Option<Event> {
        self.open(app)
    }
}

/// The event queues that have a receiver configured. If there are none, no event is queued.
pub fn queues(settings: &Settings) -> impl Iterator<Item = Queue> + use<> {
    let to = &settings.callbacks;
    [to.webhook.as_ref().map(|_| Queue::Webhook), to.bus.as_ref().map(|_| Queue::Bus)].into_iter().flatten()
}
