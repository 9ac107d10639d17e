//! What becomes of a letter in mail's lane.

use serde::{Deserialize, Serialize};

use super::{Message, Rendered, Transport, suppression};
use crate::model::{Email, Error};
use crate::services::App;
use crate::services::outbox::{Carrier, Lane, Letter, SendError};

#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    pub to: Email,
    pub message: Message,
}

pub(super) struct Postman<'a>(pub &'a dyn Transport);

impl Carrier for Postman<'_> {
    type Contents = Contents;

    fn lane(&self) -> Lane {
        Lane::Mail
    }

    /// Of two codes, the one that works must arrive last.
    fn go_in_order(one: &Contents, other: &Contents) -> bool {
        one.to == other.to
    }

    async fn send(&self, app: &App, letter: &Letter, Contents { to, message }: &Contents) -> Result<(), SendError> {
        let unworded = |error: Error| SendError::Permanent(error.cause().unwrap_or_default().to_owned());
        let Some(mail) = Rendered::of(&app.settings.brand, to, message).map_err(unworded)? else { return Ok(()) };
        let waited = letter.waited(app);
        let event = if message.lifetime_secs().is_some_and(|secs| waited.num_seconds() >= secs) {
            "mail_expired"
        } else if suppression::covers(app, to).await? {
            "mail_suppressed"
        } else {
            self.0.send(&mail).await?;
            "mail_sent"
        };
        tracing::info!(kind = "mail", event, letter = %letter.id, delay_ms = waited.num_milliseconds());
        Ok(())
    }
}
