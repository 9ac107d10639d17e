//! Sending one email from the outbox. It is rendered and passed to the transport, unless it has expired or its
//! recipient is suppressed.

use serde::{Deserialize, Serialize};

use super::default_templates::DefaultTemplate;
use super::render::TemplateValues;
use super::templates::{self, CustomTemplates, Files};
use super::{Message, Transport, suppression};
use crate::model::{Email, Result};
use crate::services::App;
use crate::services::outbox::{OutboxItem, Queue, SendError, Sender};

/// The contents of an outbox item in the mail queue.
#[derive(Serialize, Deserialize)]
pub(super) struct QueuedEmail {
    pub to: Email,
    /// The recipient's name. It is set only for a verified or invited account, where no stranger can have chosen it.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_name: Option<String>,
    pub message: Message,
}

/// Sends the mail queue's items through a transport.
pub(super) struct EmailSender<'a>(pub &'a dyn Transport);

impl Sender for EmailSender<'_> {
    type Contents = QueuedEmail;

    fn queue(&self) -> Queue {
        Queue::Mail
    }

    /// A new code replaces the previous one, so emails to one recipient that are sent together go in order. An email that
    /// is retried can still arrive after a newer one.
    fn must_keep_order(one: &QueuedEmail, other: &QueuedEmail) -> bool {
        one.to == other.to
    }

    async fn send(&self, app: &App, item: &OutboxItem, contents: &QueuedEmail) -> Result<(), SendError> {
        let QueuedEmail { to, first_name, message } = contents;
        // A decoy has no template, and is dropped.
        let Some(template) = &DefaultTemplate::of(message) else { return Ok(()) };
        let waited = item.waited(app);
        let log = |event: &str| {
            tracing::info!(kind = "mail", event, letter = %item.id, delay_ms = waited.num_milliseconds());
        };
        if message.lifetime_secs().is_some_and(|secs| waited.num_seconds() >= secs) {
            log("mail_expired");
            return Ok(());
        }
        let Some(files) = templates_unless_suppressed(app, to, template).await? else {
            log("mail_suppressed");
            return Ok(());
        };

        let values = TemplateValues { brand: &app.settings.brand, to, first_name: first_name.as_deref(), template };
        // A custom template can fail in a branch that its check did not reach. An email in the default wording is
        // better than none.
        let mail = values.render(&files).or_else(|cause| {
            tracing::error!(kind = "mail", event = "template_failed", cause);
            values.render(&Files::new())
        });
        self.0.send(&mail.map_err(SendError::Permanent)?).await?;
        log("mail_sent");
        Ok(())
    }
}

/// Reads the operator's templates for this email, or returns `None` if the recipient is suppressed. One read does both.
async fn templates_unless_suppressed(app: &App, to: &Email, template: &DefaultTemplate<'_>) -> Result<Option<Files>> {
    let [template_key, layout_key] = templates::keys_for(template);
    let mut items = app
        .store
        .get_batch(&[suppression::keys_for(app, to), [template_key.clone(), layout_key.clone()]].concat())
        .await?;
    if suppression::is_suppressed_in(app, to, &mut items)? {
        return Ok(None);
    }
    let stored = [items.take::<CustomTemplates>(&template_key)?, items.take(&layout_key)?];
    Ok(Some(stored.into_iter().flatten().flat_map(|item| item.into_inner().files).collect()))
}
