//! Tickets. A ticket is a value that the client holds, sealed (encrypted and authenticated) for one purpose and with an
//! expiry. Issuing one stores nothing.

use chrono::TimeDelta;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::model::rules::TicketPurpose;
use crate::model::{Error, Result, Time};
use crate::services::App;
use crate::services::store::{Item, Key, Kind, Transaction};

pub(crate) fn issue(
    app: &App,
    purpose: impl Into<TicketPurpose>,
    until: Time,
    value: &impl Serialize,
) -> Result<String> {
    app.vault.seal(purpose.into().as_str(), &(until.timestamp_millis(), value))
}

/// Opens a ticket, unless it is invalid or has expired. This does not use it up, which [`spend`] does.
pub(crate) fn open<T: DeserializeOwned>(app: &App, purpose: impl Into<TicketPurpose>, ticket: &str) -> Option<T> {
    let (until, value) = unseal(app, purpose, ticket)?;
    (app.now().timestamp_millis() < until).then_some(value)
}

/// Opens a ticket even if it has expired. The result must not be used to authorise anything.
pub(crate) fn peek<T: DeserializeOwned>(app: &App, purpose: impl Into<TicketPurpose>, ticket: &str) -> Option<T> {
    unseal(app, purpose, ticket).map(|(_, value)| value)
}

fn unseal<T: DeserializeOwned>(app: &App, purpose: impl Into<TicketPurpose>, ticket: &str) -> Option<(i64, T)> {
    app.vault.open(purpose.into().as_str(), ticket.trim())
}

/// The record that a single-use ticket has been used.
#[derive(Serialize, Deserialize)]
struct Spent {
    id: Uuid,
    expires_at: Time,
}

impl Spent {
    /// No ticket lasts longer than this, so the record outlives its ticket.
    const LIFETIME: TimeDelta = TimeDelta::days(1);

    fn key_for(id: Uuid) -> Key {
        Key::of(Kind::Spent, id)
    }
}

impl Item for Spent {
    fn key(&self) -> Key {
        Self::key_for(self.id)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}

/// Uses up the ticket that holds this id. The transaction fails with `refusal` if that was done before.
pub(crate) fn spend(app: &App, id: Uuid, tx: &mut Transaction, refusal: Error) -> Result<()> {
    tx.create(&Spent { id, expires_at: app.now() + Spent::LIFETIME }, refusal)
}

pub(crate) async fn is_spent(app: &App, id: Uuid) -> Result<bool> {
    Ok(app.store.get::<Spent>(&Spent::key_for(id)).await?.is_some())
}
