//! The outbox's mail queue: how flows add emails to it, and how the mailer sends them. See `services::outbox`.

use chrono::TimeDelta;

use super::sender::{EmailSender, QueuedEmail};
use super::{Message, Notice, Recipient, Transport, limits};
use crate::model::{Email, Result, Time, User};
use crate::services::outbox::{self, DeliveryRun, Queue};
pub use crate::services::outbox::{OutboxItem, SweepResult, discard, last_reasons, resend};
use crate::services::store::{Key, Stored, Transaction};
use crate::services::{App, Context};

impl OutboxItem {
    /// Turns a stream record's partition key into an email's key. Returns `None` if the record is not about an email.
    pub fn key_from_stream(pk: &str) -> Option<Key> {
        Queue::Mail.key_from_stream(pk)
    }

    pub fn recipient(&self, app: &App) -> Option<Email> {
        self.open(app).map(|contents: QueuedEmail| contents.to)
    }
}

fn new_item(app: &App, to: Recipient, message: Message) -> Result<OutboxItem> {
    // The name on any other account may have been typed by a stranger, who must not get to write part of an email.
    let first_name = match to {
        Recipient::Account(user) if user.email_verified || user.invited => user.profile.first_name.clone(),
        _ => None,
    };
    OutboxItem::new(app, Queue::Mail, &QueuedEmail { to: to.address().clone(), first_name, message })
}

/// Queues an email in the transaction. At commit, the email is silently left out if its recipient is over the rate
/// limit for that kind of email.
pub(crate) fn enqueue(cx: &Context, tx: &mut Transaction, to: Recipient, message: Message) -> Result<()> {
    enqueue_with(cx, tx, to, message, |_| Ok(()))
}

/// Like [`enqueue`], with further writes that are made only if the email is queued. For example, a code that is not
/// emailed must not replace the one that was.
pub(crate) fn enqueue_with(
    cx: &Context,
    tx: &mut Transaction,
    to: Recipient,
    message: Message,
    related_writes: impl FnOnce(&mut Transaction) -> Result<()>,
) -> Result<()> {
    // A disabled account is sent no link or code, and nothing that a stranger can cause.
    let to = match to {
        Recipient::Account(user) if !user.is_active && !message.reports_a_change() => Recipient::Decoy(&user.email),
        to => to,
    };
    let limit = limits::counter(&cx.app, to, &message);
    let message = if matches!(to, Recipient::Decoy(_)) { Message::Nothing } else { message };
    let item = new_item(&cx.app, to, message)?;
    let write = |tx: &mut Transaction| {
        tx.put(&item)?;
        related_writes(tx)
    };
    match limit {
        Some(counter) => tx.limited(counter.key, counter.rate, write),
        None => write(tx),
    }
}

/// Like [`enqueue`], but with no rate limit. It is for emails that an admin requests, which nobody else must be able to
/// block.
pub(crate) fn enqueue_without_limit(cx: &Context, tx: &mut Transaction, user: &User, message: Message) -> Result<()> {
    tx.put(&new_item(&cx.app, Recipient::Account(user), message)?)
}

/// Queues a test email, which shows that delivery works.
pub async fn queue_test(cx: &Context, to: &Email) -> Result<OutboxItem> {
    let item = new_item(&cx.app, Recipient::Address(to), Message::Notice { notice: Notice::Test })?;
    cx.commit(Transaction::of(|tx| tx.put(&item))?).await.map(|()| item)
}

/// Reads all the unsent emails, oldest first.
pub async fn waiting(app: &App) -> Result<Vec<Stored<OutboxItem>>> {
    outbox::waiting(app, Queue::Mail).await
}

/// Releases every claim on an email. A local stack calls this at startup, when any claim was left by a killed process.
pub async fn release_claims(app: &App) -> Result<()> {
    outbox::release_claims(app, Queue::Mail).await
}

fn delivery_run<'a>(app: &'a App, transport: &'a dyn Transport, age: TimeDelta) -> DeliveryRun<'a, EmailSender<'a>> {
    DeliveryRun { app, sender: EmailSender(transport), age, until: Time::MAX_UTC }
}

/// Tries to send each of these emails that is at least `age` old. Returns the keys of those that should be retried.
pub async fn deliver(app: &App, transport: &dyn Transport, keys: Vec<Key>, age: TimeDelta) -> Vec<Key> {
    delivery_run(app, transport, age).deliver(keys).await
}

/// Tries to send every queued email that is at least `age` old. Returns how many failed and should be retried.
pub async fn sweep(app: &App, transport: &dyn Transport, age: TimeDelta) -> Result<usize> {
    delivery_run(app, transport, age).sweep().await
}

/// Like [`sweep`], but resumes where the previous call stopped. It starts no send after `time` has passed, or after a
/// whole page has failed.
pub async fn sweep_for(app: &App, transport: &dyn Transport, age: TimeDelta, time: TimeDelta) -> Result<SweepResult> {
    DeliveryRun { until: app.now() + time, ..delivery_run(app, transport, age) }.resume_sweep().await
}
