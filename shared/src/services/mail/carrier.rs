//! What becomes of a letter in mail's lane.

use serde::{Deserialize, Serialize};

use super::render::Makings;
use super::suppression;
use super::templates::{self, Files, Replacements};
use super::wording::Wording;
use super::{Message, Transport};
use crate::model::{Email, Result};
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
        } else if let Some(files) = templates_unless_suppressed(app, to, wording).await? {
            let makings = Makings { brand: &app.settings.brand, to, first_name: first_name.as_deref(), wording };
            // A template can take a turn that its check did not, and a mail in our words is better than none.
            let mail = makings.render(&files).or_else(|cause| {
                tracing::error!(kind = "mail", event = "template_failed", cause);
                makings.render(&Files::new())
            });
            self.0.send(&mail.map_err(SendError::Permanent)?).await?;
            "mail_sent"
        } else {
            "mail_suppressed"
        };
        tracing::info!(kind = "mail", event, letter = %letter.id, delay_ms = waited.num_milliseconds());
        Ok(())
    }
}

/// Both in one read.
async fn templates_unless_suppressed(app: &App, to: &Email, wording: &Wording<'_>) -> Result<Option<Files>> {
    let [own, layout] = templates::keys_for(wording);
    let mut items =
        app.store.get_batch(&[suppression::keys_for(app, to), [own.clone(), layout.clone()]].concat()).await?;
    if suppression::is_in(app, to, &mut items)? {
        return Ok(None);
    }
    let stored = [items.take::<Replacements>(&own)?, items.take(&layout)?];
    Ok(Some(stored.into_iter().flatten().flat_map(|item| item.into_inner().files).collect()))
}
