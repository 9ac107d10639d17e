//! Mail's lane of the outbox.

use chrono::TimeDelta;

use super::sender::{EmailSender, QueuedEmail};
use super::{Message, Notice, Recipient, Transport, limits};
use crate::model::{Email, Result, Time, User};
use crate::services::outbox::{self, DeliveryRun, Queue};
pub use crate::services::outbox::{OutboxItem, SweepResult, discard, last_reasons, resend};
use crate::services::store::{Key, Stored, Transaction};
use crate::services::{App, Context};

impl OutboxItem {
    /// The mail that a stream record with this partition key is about, if any.
    pub fn key_from_stream(pk: &str) -> Option<Key> {
        Queue::Mail.key_from_stream(pk)
    }

    pub fn recipient(&self, app: &App) -> Option<Email> {
        self.open(app).map(|contents: QueuedEmail| contents.to)
    }
}

fn item(app: &App, to: Recipient, message: Message) -> Result<OutboxItem> {
    let first_name = match to {
        Recipient::Account(user) if user.email_verified || user.invited => user.profile.first_name.clone(),
        _ => None,
    };
    OutboxItem::new(app, Queue::Mail, &QueuedEmail { to: to.address().clone(), first_name, message })
}

/// Adds a letter to the transaction. It is left out if the address has had its allowance of such mail.
pub(crate) fn enqueue(cx: &Context, tx: &mut Transaction, to: Recipient, message: Message) -> Result<()> {
    enqueue_with(cx, tx, to, message, |_| Ok(()))
}

/// [`queue`], with writes that stand or fall with the letter. A code that is not mailed must not
/// replace the one that was.
pub(crate) fn enqueue_with(
    cx: &Context,
    tx: &mut Transaction,
    to: Recipient,
    message: Message,
    enclosure: impl FnOnce(&mut Transaction) -> Result<()>,
) -> Result<()> {
    // A disabled account is sent no link or code, and nothing that a stranger can cause.
    let to = match to {
        Recipient::Account(user) if !user.is_active && !message.reports_a_change() => Recipient::Decoy(&user.email),
        to => to,
    };
    let limit = limits::counter(&cx.app, to, &message);
    let message = if matches!(to, Recipient::Decoy(_)) { Message::Nothing } else { message };
    let item = item(&cx.app, to, message)?;
    let write = |tx: &mut Transaction| {
        tx.put(&item)?;
        enclosure(tx)
    };
    match limit {
        Some(counter) => tx.limited(counter.key, counter.rate, write),
        None => write(tx),
    }
}

/// [`queue`] for mail that the team asks for, which others must not be able to hold up.
pub(crate) fn enqueue_without_limit(cx: &Context, tx: &mut Transaction, user: &User, message: Message) -> Result<()> {
    tx.put(&item(&cx.app, Recipient::Account(user), message)?)
}

/// Queues a mail that only shows that mail arrives.
pub async fn queue_test(cx: &Context, to: &Email) -> Result<OutboxItem> {
    let item = item(&cx.app, Recipient::Address(to), Message::Notice { notice: Notice::Test })?;
    cx.commit(Transaction::of(|tx| tx.put(&item))?).await.map(|()| item)
}

/// All the mail that has not gone out, oldest first.
pub async fn waiting(app: &App) -> Result<Vec<Stored<OutboxItem>>> {
    outbox::waiting(app, Queue::Mail).await
}

/// For a local stack at its start, when any claim is that of a process that was killed.
pub async fn release_claims(app: &App) -> Result<()> {
    outbox::release_claims(app, Queue::Mail).await
}

fn round<'a>(app: &'a App, transport: &'a dyn Transport, age: TimeDelta) -> DeliveryRun<'a, EmailSender<'a>> {
    DeliveryRun { app, sender: EmailSender(transport), age, until: Time::MAX_UTC }
}

/// Tries each letter that is at least `age` old. Returns those that are worth another try.
pub async fn deliver(app: &App, transport: &dyn Transport, keys: Vec<Key>, age: TimeDelta) -> Vec<Key> {
    round(app, transport, age).deliver(keys).await
}

/// Tries every letter that is at least `age` old, and returns how many still wait.
pub async fn sweep(app: &App, transport: &dyn Transport, age: TimeDelta) -> Result<usize> {
    round(app, transport, age).sweep().await
}

/// [`sweep`], from where the last of these stopped, and beginning no send after `time` has passed, or
/// after a whole page has failed.
pub async fn sweep_for(app: &App, transport: &dyn Transport, age: TimeDelta, time: TimeDelta) -> Result<SweepResult> {
    DeliveryRun { until: app.now() + time, ..round(app, transport, age) }.resume_sweep().await
}
