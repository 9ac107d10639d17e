//! The worker that delivers the outbox's events. The table's stream invokes it for each new event, and a schedule
//! invokes it to sweep up the rest. `services::outbox` describes the whole process.

use std::process::ExitCode;

use chrono::TimeDelta;
use lambda_runtime::{LambdaEvent, service_fn};
use postern_shared::services::events::EventDispatcher;
use postern_shared::{App, Result};
use serde_json::{Value, json};

use super::mailer::{SWEEP_AGE, SWEEP_TIME};
use crate::lambda::{failure, launch};

/// How long a batch from the stream may go on starting sends. A slow receiver can block the stream for this long, plus
/// one send.
const BATCH_TIME: TimeDelta = TimeDelta::seconds(10);

pub fn serve() -> ExitCode {
    launch(async |app, config| {
        let (app, sender) = (&app, &EventDispatcher::new(&app.settings, &config));
        let handler =
            |event: LambdaEvent<Value>| async move { handle(app, sender, &event.payload).await.map_err(failure) };
        lambda_runtime::run(service_fn(handler)).await
    })
}

/// Delivers the events in a batch of DynamoDB stream records. Any other invocation starts a sweep.
///
/// Failed deliveries are left to the sweep and not reported to Lambda, whose retry would hold up the later events.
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
