//! Events. A flow queues one in the transaction that causes it, and the event sender delivers it at least once.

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

#[derive(Clone, Serialize, Deserialize)]
pub struct Event {
    /// The name of its [`EventType`].
    pub kind: String,
    pub user_id: Uuid,
    pub payload: Payload,
}

impl OutboxItem {
    pub fn event(&self, app: &App) -> Option<Event> {
        self.open(app)
    }
}

/// Those whose receivers are set. With none, no event is written.
pub fn queues(settings: &Settings) -> impl Iterator<Item = Queue> + use<> {
    let to = &settings.callbacks;
    [to.webhook.as_ref().map(|_| Queue::Webhook), to.bus.as_ref().map(|_| Queue::Bus)].into_iter().flatten()
}
