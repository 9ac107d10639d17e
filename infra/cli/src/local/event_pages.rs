//! `/_dev/events`: the events, for people and for scripts.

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
use postern_shared::events::{self, Event, Lane};
use serde::Serialize;
use serde_json::Value;
use uuid::Uuid;

use super::EventPump;
use super::dev_pages::only_by_a_local_name;
use crate::undelivered;

pub(crate) fn router(pump: Arc<EventPump>) -> Router {
    Router::new()
        .route("/_dev/events", get(page))
        .route("/_dev/events.json", get(async |State(pump)| entries(pump).await.map(Json)))
        .route_layer(from_fn(only_by_a_local_name))
        .with_state(pump)
}

#[derive(Serialize)]
struct Entry {
    id: Uuid,
    to: &'static str,
    state: String,
    #[serde(flatten)]
    body: Value,
}

impl Entry {
    fn of(lane: Lane, event: &Event, state: String) -> Self {
        Self { id: event.payload.id, to: lane.name(), state, body: event.payload.body.parse().unwrap_or_default() }
    }

    fn text(&self, pointer: &str) -> &str {
        self.body.pointer(pointer).and_then(Value::as_str).unwrap_or_default()
    }
}

/// Newest first. The outbox is read before what was delivered, so that an event on its way is in one of them.
async fn entries(pump: Arc<EventPump>) -> Result<Vec<Entry>, StatusCode> {
    let app = &pump.app;
    let letters = events::waiting(app).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let states = undelivered::states(app, &letters).await.map_err(|_| StatusCode::SERVICE_UNAVAILABLE)?;
    let mut entries =
        Vec::from_iter(pump.delivered().iter().map(|(lane, event)| Entry::of(*lane, event, "delivered".into())));
    for (letter, state) in letters.iter().zip(states) {
        let entry = letter.event(app).map(|event| Entry::of(letter.lane, &event, state));
        entries.extend(entry.filter(|new| entries.iter().all(|known| (known.id, known.to) != (new.id, new.to))));
    }
    entries.sort_by_key(|entry| Reverse(entry.text("/timestamp").parse::<Time>().ok()));
    Ok(entries)
}

#[derive(Template)]
#[template(path = "events.html")]
struct EventsPage {
    is_on: bool,
    entries: Vec<Entry>,
}

async fn page(State(pump): State<Arc<EventPump>>) -> Result<Html<String>, StatusCode> {
    let (is_on, mut entries) = (pump.is_on(), entries(pump).await?);
    entries.truncate(100);
    Ok(Html(EventsPage { is_on, entries }.to_string()))
}
