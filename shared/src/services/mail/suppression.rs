//! Addresses that bounced or complained. Mailing them again would put the SES account at risk.

use aws_types::SdkConfig;
use serde::{Deserialize, Serialize};

use crate::model::{Email, Error, Result, Time};
use crate::services::store::{Item, Key, Kind, Transaction};
use crate::services::{App, aws};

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

pub(super) fn key_for(email: &Email) -> Key {
    Key::of(Kind::Suppressed, email)
}

pub async fn covers(app: &App, email: &Email) -> Result<bool> {
    Ok(app.store.get::<Suppression>(&key_for(email)).await?.is_some())
}

pub async fn add(app: &App, email: Email, reason: &str) -> Result<()> {
    let suppression = Suppression { email, reason: reason.to_owned(), since: app.now() };
    app.store.commit(Transaction::of(|tx| tx.put(&suppression))?).await?;
    tracing::info!(kind = "mail", event = "address_suppressed", reason);
    Ok(())
}

/// Returns whether the address was suppressed.
pub async fn lift(app: &App, email: &Email) -> Result<bool> {
    let was_covered = covers(app, email).await?;
    let mut tx = Transaction::default();
    tx.delete(key_for(email));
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
