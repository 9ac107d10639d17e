//! The suppression list: email addresses that have bounced or complained. Emailing them again would put the SES account
//! at risk.

use aws_types::SdkConfig;
use serde::{Deserialize, Serialize};

use crate::model::{Email, Error, Handle, Result, Time};
use crate::services::store::{Batch, Item, Key, Kind, Transaction};
use crate::services::{App, aws, tombstones};

/// An email address to which nothing is sent.
#[derive(Serialize, Deserialize)]
pub struct Suppression {
    pub email: Email,
    pub reason: String,
    pub since: Time,
}

impl Item for Suppression {
    const LIST: Option<&'static str> = Some(Kind::Suppressed.name());

    fn key(&self) -> Key {
        key_for(&self.email)
    }
}

fn key_for(email: &Email) -> Key {
    Key::of(Kind::Suppressed, email)
}

/// The suppression of a deleted user's email address. It holds only a keyed digest, and operators cannot list it.
#[derive(Serialize, Deserialize)]
struct AnonymousSuppression {
    digest: String,
}

impl AnonymousSuppression {
    fn of(app: &App, email: &Email) -> Self {
        Self { digest: app.vault.digest("suppression", email.as_str()) }
    }
}

impl Item for AnonymousSuppression {
    fn key(&self) -> Key {
        Key::of(Kind::Suppressed, &self.digest)
    }
}

/// The two keys under which the email address could be suppressed: in clear, and as a digest.
pub(super) fn keys_for(app: &App, email: &Email) -> [Key; 2] {
    [key_for(email), AnonymousSuppression::of(app, email).key()]
}

/// Does what [`is_suppressed`] does, using a batch that has already read [`keys_for`].
pub(super) fn is_suppressed_in(app: &App, email: &Email, items: &mut Batch) -> Result<bool> {
    let [named, anonymous] = keys_for(app, email);
    Ok(items.take::<Suppression>(&named)?.is_some() || items.take::<AnonymousSuppression>(&anonymous)?.is_some())
}

/// Whether the email address is suppressed.
pub async fn is_suppressed(app: &App, email: &Email) -> Result<bool> {
    is_suppressed_in(app, email, &mut app.store.get_batch(&keys_for(app, email)).await?)
}

/// Replaces a deleted user's suppression with a digest. The email address stays suppressed, but is no longer stored in
/// clear.
pub(crate) fn anonymise(app: &App, tx: &mut Transaction, email: &Email) -> Result<()> {
    tx.delete(key_for(email));
    tx.put(&AnonymousSuppression::of(app, email))
}

pub async fn add(app: &App, email: Email, reason: &str) -> Result<()> {
    // The email that confirms an account's deletion can itself bounce, and must not get the address stored in clear
    // again.
    let is_of_a_deleted_user =
        tombstones::has_email(app, &email).await? && app.store.holder(&[Handle::Email(email.clone())]).await?.is_none();
    let entry = Transaction::of(|tx| match is_of_a_deleted_user {
        true => tx.put(&AnonymousSuppression::of(app, &email)),
        false => tx.put(&Suppression { email, reason: reason.to_owned(), since: app.now() }),
    });
    app.store.commit(entry?).await?;
    tracing::info!(kind = "mail", event = "address_suppressed", reason);
    Ok(())
}

/// Removes the email address from the suppression list. Returns whether it was there.
pub async fn lift(app: &App, email: &Email) -> Result<bool> {
    let was_suppressed = is_suppressed(app, email).await?;
    let mut tx = Transaction::default();
    keys_for(app, email).into_iter().for_each(|key| tx.delete(key));
    app.store.commit(tx).await.map(|()| was_suppressed)
}

/// Removes the email address from SES's own suppression list, and returns whether it was there. SES silently drops
/// email to anyone on that list.
pub async fn lift_in_ses(config: &SdkConfig, email: &Email) -> Result<bool> {
    let request = aws_sdk_sesv2::Client::new(config).delete_suppressed_destination().email_address(email.as_str());
    match request.send().await {
        Ok(_) => Ok(true),
        Err(error) if error.as_service_error().is_some_and(|e| e.is_not_found_exception()) => Ok(false),
        Err(error) => Err(Error::unavailable(format!("SES: {}", aws::describe(&error)))),
    }
}
