//! A value sealed for one purpose until a deadline. It needs no stored counterpart.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{App, Result, Time};

pub(crate) fn issue(app: &App, purpose: &str, until: Time, value: &impl Serialize) -> Result<String> {
    app.vault.seal(&format!("ticket/{purpose}"), &(until.timestamp_millis(), value))
}

pub(crate) fn redeem<T: DeserializeOwned>(app: &App, purpose: &str, ticket: &str) -> Option<T> {
    let (until, value): (i64, T) = app.vault.open(&format!("ticket/{purpose}"), ticket.trim())?;
    (app.now().timestamp_millis() < until).then_some(value)
}
