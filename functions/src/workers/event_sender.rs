//! Delivers events: at once from the table's stream, and on the mailer's schedule whatever that left behind.

use std::process::ExitCode;

use chrono::TimeDelta;
use lambda_runtime::{LambdaEvent, service_fn};
use postern_shared::services::events::EventDispatcher;
use postern_shared::{App, Result};
use serde_json::{Value, json};

use super::mailer::{SWEEP_AGE, SWEEP_TIME};
use crate::lambda::{failure, launch};

/// A slow receiver holds the stream no longer than this and one send.
const BATCH_TIME: TimeDelta = TimeDelta::seconds(10);

pub fn serve() -> ExitCode {
    launch(async |app, config| {
        let (app, sender) = (&app, &EventDispatcher::new(&app.settings, &config));
        let handler =
            |event: LambdaEvent<Value>| async move { handle(app, sender, &event.payload).await.map_err(failure) };
        lambda_runtime::run(service_fn(handler)).await
    })
}

/// Takes a DynamoDB stream event, and reports no failure: a repeat would hold up the events behind it.
/// Any other event starts a sweep.
pub async fn handle(app: &App, sender: &EventDispatcher, event: &Value) -> Result<Value> {
    let Some(records) = event["Records"].as_array() else {
        let waiting = sender.sweep(app, SWEEP_AGE, SWEEP_TIME).await?;
        if waiting > 0 {
            tracing::warn!(kind = "event", event = "events_waiting", waiting);
        }
        return Ok(json!({"waiting": waiting}));
    };
    let written = records.iter().filter(|record| record["eventName"] != "REMOVE");
    let pks: Vec<_> = written.filter_map(|record| record["dynamodb"]["Keys"]["pk"]["S"].as_str()).collect();
    sender.deliver(app, &pks, BATCH_TIME).await;
    Ok(Value::Null)
}
