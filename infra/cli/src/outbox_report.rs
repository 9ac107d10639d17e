//! Describes the items in the outbox for an operator.

use anyhow::Result;
use postern_shared::App;
use postern_shared::model::json;
use postern_shared::services::events::{Event, OutboxItem, Queue, last_reasons};
use postern_shared::services::store::Stored;
use serde_json::{Value, json};

/// Describes each item's state: whether it will be tried again, and why its last attempt failed.
pub async fn states(app: &App, items: &[Stored<OutboxItem>]) -> Result<Vec<String>> {
    let reasons = last_reasons(app, items).await?;
    let state = |item: &Stored<OutboxItem>| match (&item.failure, reasons.get(&item.id)) {
        (Some(why), _) => format!("dead: {why}"),
        (None, Some(why)) => format!("waiting: {why}"),
        (None, None) => "waiting".into(),
    };
    Ok(items.iter().map(state).collect())
}

/// Returns an event's body, with its id, its receiver and its state. `event` is `None` if it cannot be decrypted.
pub fn describe(queue: Queue, event: Option<&Event>, state: &str) -> Value {
    let mut entry = event.and_then(|event| json::parse(event.payload.body.as_bytes()).ok()).unwrap_or(json!({}));
    entry["id"] = json!(event.map(|event| event.payload.id));
    entry["to"] = json!(queue.name());
    entry["state"] = json!(state);
    entry
}
