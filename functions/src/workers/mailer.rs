//! The worker that sends the outbox's emails. The table's stream invokes it for each new email, and a schedule invokes
//! it to sweep up the rest. `services::outbox` describes the whole process.

use std::process::ExitCode;
use std::time::Duration;

use chrono::TimeDelta;
use lambda_runtime::{LambdaEvent, service_fn};
use postern_shared::flows::accounts;
use postern_shared::services::mail::outbox::{self, OutboxItem};
use postern_shared::services::mail::{self, Transport};
use postern_shared::{App, Result};
use serde_json::{Value, json};

use crate::lambda::{failure, launch};

/// The minimum age of the items that a sweep tries. It leaves younger ones to the stream.
pub(super) const SWEEP_AGE: TimeDelta = TimeDelta::minutes(2);
/// How long a sweep may go on starting sends. It must end before the next sweep, which starts five minutes after it.
pub(super) const SWEEP_TIME: TimeDelta = TimeDelta::minutes(4);
/// How long is spent erasing deleted users' data after the sweep. The next sweep continues with what is left.
const ERASURE_TIME: Duration = Duration::from_secs(15);
/// The function's time limit, which leaves room for the sweep's last sends.
pub const TIMEOUT_SECS: i64 = SWEEP_TIME.num_seconds() + 45;

pub fn serve() -> ExitCode {
    launch(async |app, config| {
        let transport = mail::transport(&app.settings, &config)?;
        let (app, transport) = (&app, &*transport);
        let handler =
            |event: LambdaEvent<Value>| async move { handle(app, transport, &event.payload).await.map_err(failure) };
        lambda_runtime::run(service_fn(handler)).await
    })
}

/// Sends the emails in a batch of DynamoDB stream records, and tells Lambda which records to retry. Any other
/// invocation starts a sweep, which also finishes erasing deleted users.
pub async fn handle(app: &App, transport: &dyn Transport, event: &Value) -> Result<Value> {
    let Some(records) = event["Records"].as_array() else {
        let swept = outbox::sweep_for(app, transport, SWEEP_AGE, SWEEP_TIME).await?;
        if !swept.is_finished() {
            tracing::warn!(kind = "mail", event = "sweep_unfinished");
        }
        if !matches!(tokio::time::timeout(ERASURE_TIME, accounts::finish_erasures(app)).await, Ok(Ok(()))) {
            tracing::warn!(kind = "erasure_unfinished");
        }
        return Ok(json!({"waiting": swept.waiting}));
    };
    let (keys, sequence_numbers): (Vec<_>, Vec<_>) = (records.iter().filter(|record| record["eventName"] != "REMOVE"))
        .filter_map(|record| {
            let change = &record["dynamodb"];
            let Some(pk) = change["Keys"]["pk"]["S"].as_str() else {
                tracing::error!(kind = "mail", event = "mail_dead", cause = "a stream record has no key");
                return None;
            };
            Some((OutboxItem::key_from_stream(pk)?, &change["SequenceNumber"]))
        })
        .unzip();
    // Every email is tried before any failure is reported. When Lambda then repeats the batch from the first failure,
    // the later emails that succeeded have already been deleted.
    let to_retry = outbox::deliver(app, transport, keys.clone(), TimeDelta::zero()).await;
    let failed = keys.iter().zip(sequence_numbers).filter(|(key, _)| to_retry.contains(key));
    let failures = failed.map(|(_, sequence_number)| json!({"itemIdentifier": sequence_number}));
    Ok(json!({"batchItemFailures": failures.collect::<Vec<_>>()}))
}
