//! What becomes of a letter in mail's lane.

use serde::{Deserialize, Serialize};

use super::render::Makings;
use super::wording::Wording;
use super::{Message, Transport, suppression};
use crate::model::Email;
use crate::services::App;
use crate::services::outbox::{Carrier, Lane, Letter, SendError};

#[derive(Serialize, Deserialize)]
pub(super) struct Contents {
    pub to: Email,
    /// Only where no stranger can have given it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_name: Option<String>,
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

    async fn send(&self, app: &App, letter: &Letter, contents: &Contents) -> Result<(), SendError> {
        let Contents { to, first_name, message } = contents;
        let Some(wording) = &Wording::of(message) else { return Ok(()) };
        let waited = letter.waited(app);
        let event = if message.lifetime_secs().is_some_and(|secs| waited.num_seconds() >= secs) {
            "mail_expired"
        } else if suppression::covers(app, to).await? {
            "mail_suppressed"
        } else {
            let makings = Makings { brand: &app.settings.brand, to, first_name: first_name.as_deref(), wording };
            self.0.send(&makings.render(&Default::default()).map_err(SendError::Permanent)?).await?;
            "mail_sent"
        };
        tracing::info!(kind = "mail", event, letter = %letter.id, delay_ms = waited.num_milliseconds());
        Ok(())
    }
}
