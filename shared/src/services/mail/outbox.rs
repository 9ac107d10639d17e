//! Mail's lane of the outbox.

use chrono::TimeDelta;

use super::carrier::{Contents, Postman};
use super::{Message, Notice, Recipient, Transport, allowance};
use crate::model::{Email, Result, Time, User};
use crate::services::outbox::{self, Lane, Round};
pub use crate::services::outbox::{Letter, Swept, discard, last_reasons, resend};
use crate::services::store::{Key, Stored, Transaction};
use crate::services::{App, Context};

impl Letter {
    /// The mail that a stream record with this partition key is about, if any.
    pub fn key_from_stream(pk: &str) -> Option<Key> {
        Lane::Mail.key_from_stream(pk)
    }

    pub fn recipient(&self, app: &App) -> Option<Email> {
        self.open(app).map(|contents: Contents| contents.to)
    }
}

fn letter(app: &App, to: Recipient, message: Message) -> Result<Letter> {
    let first_name = match to {
        Recipient::Holder(user) if user.email_verified || user.invited => user.profile.first_name.clone(),
        _ => None,
    };
    Letter::new(app, Lane::Mail, &Contents { to: to.address().clone(), first_name, message })
}

/// Adds a letter to the transaction. It is left out if the address has had its allowance of such mail.
pub(crate) fn queue(cx: &Context, tx: &mut Transaction, to: Recipient, message: Message) -> Result<()> {
    queue_with(cx, tx, to, message, |_| Ok(()))
}

/// [`queue`], with writes that stand or fall with the letter. A code that is not mailed must not
/// replace the one that was.
pub(crate) fn queue_with(
    cx: &Context,
    tx: &mut Transaction,
    to: Recipient,
    message: Message,
    enclosure: impl FnOnce(&mut Transaction) -> Result<()>,
) -> Result<()> {
    // A disabled account is sent no link or code, and nothing that a stranger can cause.
    let to = match to {
        Recipient::Holder(user) if !user.is_active && !message.reports_a_change() => Recipient::Nobody(&user.email),
        to => to,
    };
    let allowance = allowance::counter(&cx.app, to, &message);
    let message = if matches!(to, Recipient::Nobody(_)) { Message::Nothing } else { message };
    let letter = letter(&cx.app, to, message)?;
    let write = |tx: &mut Transaction| {
        tx.put(&letter)?;
        enclosure(tx)
    };
    match allowance {
        Some(counter) => tx.rationed(counter.key, counter.rate, write),
        None => write(tx),
    }
}

/// [`queue`] for mail that the team asks for, which others must not be able to hold up.
pub(crate) fn queue_unrationed(cx: &Context, tx: &mut Transaction, user: &User, message: Message) -> Result<()> {
    tx.put(&letter(&cx.app, Recipient::Holder(user), message)?)
}

/// Queues a mail that only shows that mail arrives.
pub async fn queue_test(cx: &Context, to: &Email) -> Result<Letter> {
    let letter = letter(&cx.app, Recipient::Address(to), Message::Notice { notice: Notice::Test })?;
    cx.commit(Transaction::of(|tx| tx.put(&letter))?).await.map(|()| letter)
}

/// All the mail that has not gone out, oldest first.
pub async fn waiting(app: &App) -> Result<Vec<Stored<Letter>>> {
    outbox::waiting(app, Lane::Mail).await
}

/// For a local stack at its start, when any claim is that of a process that was killed.
pub async fn release_claims(app: &App) -> Result<()> {
    outbox::release_claims(app, Lane::Mail).await
}

fn round<'a>(app: &'a App, transport: &'a dyn Transport, age: TimeDelta) -> Round<'a, Postman<'a>> {
    Round { app, carrier: Postman(transport), age, until: Time::MAX_UTC }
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
pub async fn sweep_for(app: &App, transport: &dyn Transport, age: TimeDelta, time: TimeDelta) -> Result<Swept> {
    Round { until: app.now() + time, ..round(app, transport, age) }.resume_sweep().await
}
