//! What becomes of a letter in mail's lane.

use serde::{Deserialize, Serialize};

use super::default_templates::DefaultTemplate;
use super::render::TemplateValues;
use super::templates::{self, CustomTemplates, Files};
use super::{Message, Transport, suppression};
use crate::model::{Email, Result};
use crate::services::App;
use crate::services::outbox::{OutboxItem, Queue, SendError, Sender};

#[derive(Serialize, Deserialize)]
pub(super) struct QueuedEmail {
    pub to: Email,
    /// Only where no stranger can have given it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_name: Option<String>,
    pub message: Message,
}

pub(super) struct EmailSender<'a>(pub &'a dyn Transport);

impl Sender for EmailSender<'_> {
    type Contents = QueuedEmail;

    fn queue(&self) -> Queue {
        Queue::Mail
    }

    /// Of two codes, the one that works must arrive last.
    fn must_keep_order(one: &QueuedEmail, other: &QueuedEmail) -> bool {
        one.to == other.to
    }

    async fn send(&self, app: &App, item: &OutboxItem, contents: &QueuedEmail) -> Result<(), SendError> {
        let QueuedEmail { to, first_name, message } = contents;
        let Some(template) = &DefaultTemplate::of(message) else { return Ok(()) };
        let waited = item.waited(app);
        let event = if message.lifetime_secs().is_some_and(|secs| waited.num_seconds() >= secs) {
            "mail_expired"
        } else if let Some(files) = templates_unless_suppressed(app, to, template).await? {
            let values = TemplateValues { brand: &app.settings.brand, to, first_name: first_name.as_deref(), template };
            // A template can take a turn that its check did not, and a mail in our words is better than none.
            let mail = values.render(&files).or_else(|cause| {
                tracing::error!(kind = "mail", event = "template_failed", cause);
                values.render(&Files::new())
            });
            self.0.send(&mail.map_err(SendError::Permanent)?).await?;
            "mail_sent"
        } else {
            "mail_suppressed"
        };
        tracing::info!(kind = "mail", event, letter = %item.id, delay_ms = waited.num_milliseconds());
        Ok(())
    }
}

/// Both in one read.
async fn templates_unless_suppressed(app: &App, to: &Email, template: &DefaultTemplate<'_>) -> Result<Option<Files>> {
    let [own, layout] = templates::keys_for(template);
    let mut items =
        app.store.get_batch(&[suppression::keys_for(app, to), [own.clone(), layout.clone()]].concat()).await?;
    if suppression::is_in(app, to, &mut items)? {
        return Ok(None);
    }
    let stored = [items.take::<CustomTemplates>(&own)?, items.take(&layout)?];
    Ok(Some(stored.into_iter().flatten().flat_map(|item| item.into_inner().files).collect()))
}
