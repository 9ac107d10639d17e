//! The released path of [`crate::services::events`].

use uuid::Uuid;

use crate::model::Result;
use crate::services::App;
pub use crate::services::events::{
    Bus, Event, EventDispatcher as Sender, EventType, OutboxItem as Letter, Payload, Queue as Lane, Receiver,
    SendError, last_reasons, queues as lanes, receiver, release_claims, resend, waiting,
};
use crate::services::store::Stored;

impl Lane {
    #[deprecated = "use `item`"]
    pub async fn letter(self, app: &App, id: Uuid) -> Result<Option<Stored<Letter>>> {
        self.item(app, id).await
    }
}
