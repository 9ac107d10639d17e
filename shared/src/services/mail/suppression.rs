//! Addresses that bounced or complained. Mailing them again would put the SES account at risk.

use aws_types::SdkConfig;
use serde::{Deserialize, Serialize};

use crate::model::{Email, Error, Handle, Result, Time};
use crate::services::store::{Batch, Item, Key, Kind, Transaction};
use crate::services::{App, aws, tombstones};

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

/// The entry for a deleted user's email. It holds only a keyed digest, and is in no list.
#[derive(Serialize, Deserialize)]
struct Anonymous {
    digest: String,
}

impl Anonymous {
    fn of(app: &App, email: &Email) -> Self {
        Self { digest: app.vault.digest("suppression", email.as_str()) }
    }
}

impl Item for Anonymous {
    fn key(&self) -> Key {
        Key::of(Kind::Suppressed, &self.digest)
    }
}

pub(super) fn keys_for(app: &App, email: &Email) -> [Key; 2] {
    [key_for(email), Anonymous::of(app, email).key()]
}

/// [`covers`], from a batch that has read [`keys_for`].
pub(super) fn is_in(app: &App, email: &Email, items: &mut Batch) -> Result<bool> {
    let [named, anonymous] = keys_for(app, email);
    Ok(items.take::<Suppression>(&named)?.is_some() || items.take::<Anonymous>(&anonymous)?.is_some())
}

pub async fn covers(app: &App, email: &Email) -> Result<bool> {
    is_in(app, email, &mut app.store.get_batch(&keys_for(app, email)).await?)
}

/// For a deleted user whose email is suppressed. It stays so, but is no longer stored in clear.
pub(crate) fn anonymise(app: &App, tx: &mut Transaction, email: &Email) -> Result<()> {
    tx.delete(key_for(email));
    tx.put(&Anonymous::of(app, email))
}

pub async fn add(app: &App, email: Email, reason: &str) -> Result<()> {
    // The notice of a deletion can itself bounce.
    let is_of_a_deleted_user =
        tombstones::has_email(app, &email).await? && app.store.holder(&[Handle::Email(email.clone())]).await?.is_none();
    let entry = Transaction::of(|tx| match is_of_a_deleted_user {
        true => tx.put(&Anonymous::of(app, &email)),
        false => tx.put(&Suppression { email, reason: reason.to_owned(), since: app.now() }),
    });
    app.store.commit(entry?).await?;
    tracing::info!(kind = "mail", event = "address_suppressed", reason);
    Ok(())
}

/// Returns whether the address was suppressed.
pub async fn lift(app: &App, email: &Email) -> Result<bool> {
    let was_covered = covers(app, email).await?;
    let mut tx = Transaction::default();
    keys_for(app, email).into_iter().for_each(|key| tx.delete(key));
    app.store.commit(tx).await.map(|()| was_covered)
}

/// SES keeps a list of its own, and silently drops mail to anyone on it. Returns whether the address was there.
pub async fn lift_in_ses(config: &SdkConfig, email: &Email) -> Result<bool> {
    let request = aws_sdk_sesv2::Client::new(config).delete_suppressed_destination().email_address(email.as_str());
    match request.send().await {
        Ok(_) => Ok(true),
        Err(error) if error.as_service_error().is_some_and(|e| e.is_not_found_exception()) => Ok(false),
        Err(error) => Err(Error::unavailable(format!("SES: {}", aws::describe(&error)))),
    }
}
