//! `/_dev/events`: the delivered and queued events, as a page and as JSON.

use std::cmp::Reverse;
use std::sync::Arc;

use askama::Template;
use axum::extract::State;
use axum::middleware::from_fn;
use axum::response::Html;
use axum::routing::get;
use axum::{Json, Router};
use http::StatusCode;
use postern_shared::Time;
use postern_shared::services::events;
use serde_json::Value;

use super::LocalEventSender;
use super::dev_pages::only_by_a_local_name;
use crate::outbox_report::{self, describe};

pub(crate) fn router(sender: Arc<LocalEventSender>) -> Router {
    Router::new()
        .route("/_dev/events", get(page))
        .route("/_dev/events.json", get(async |State(sender)| entries(sender).await.map(Json)))
        .route_layer(from_fn(only_by_a_local_name))
        .with_state(sender)
}

fn text<'a>(entry: &'a Value, pointer: &str) -> &'a str {
    entry.pointer(pointer).and_then(Value::as_str).unwrap_or_default()
}

/// Lists the events, newest first. The outbox is read before the delivered events, so that an event that is delivered
/// in between is not missed.
async fn entries(sender: Arc<LocalEventSender>) -> Result<Vec<Value>, StatusCode> {
    let app = &sender.app;
    let items = events::waiting(app).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let states = outbox_report::states(app, &items).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let delivered = sender.delivered().into_iter();
    let mut entries = Vec::from_iter(delivered.map(|(queue, event)| describe(queue, Some(&event), "delivered")));
    for (item, state) in items.iter().zip(states) {
        let entry = describe(item.lane, item.event(app).as_ref(), &state);
        if entries.iter().all(|known| known["id"] != entry["id"] || known["to"] != entry["to"]) {
            entries.push(entry);
        }
    }
    entries.sort_by_key(|entry| Reverse(text(entry, "/timestamp").parse::<Time>().ok()));
    Ok(entries)
}

#[derive(Template)]
#[template(path = "events.html")]
struct EventsPage {
    is_on: bool,
    entries: Vec<Value>,
}

async fn page(State(sender): State<Arc<LocalEventSender>>) -> Result<Html<String>, StatusCode> {
    let (is_on, mut entries) = (sender.is_on(), entries(sender).await?);
    entries.truncate(100);
    Ok(Html(EventsPage { is_on, entries }.to_string()))
}
