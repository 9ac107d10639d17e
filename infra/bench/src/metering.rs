//! A proxy in front of DynamoDB, and a stand-in for SES, that records what AWS would bill.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anyhow::Result;
use axum::Router;
use http::{HeaderMap, StatusCode};
use serde_json::{Value, json};

use crate::services::{Client, serve};

/// The quantities that AWS bills for.
#[derive(Clone, Default)]
pub struct Usage {
    pub requests: f64,
    pub reply_bytes: f64,
    pub invocations: f64,
    pub gb_seconds: f64,
    pub write_units: f64,
    pub read_units: f64,
    pub log_bytes: f64,
    pub mails: f64,
}

impl Usage {
    pub fn add(&mut self, other: &Self, times: f64) {
        self.requests += other.requests * times;
        self.reply_bytes += other.reply_bytes * times;
        self.invocations += other.invocations * times;
        self.gb_seconds += other.gb_seconds * times;
        self.write_units += other.write_units * times;
        self.read_units += other.read_units * times;
        self.log_bytes += other.log_bytes * times;
        self.mails += other.mails * times;
    }
}

/// What a [`Meter`] has recorded.
#[derive(Default)]
pub struct Reading {
    pub usage: Usage,
    pub calls: f64,
    /// The partition keys of the emails that were queued.
    pub queued_emails: Vec<Value>,
    /// The text of the last email that was sent.
    pub mail_text: String,
}

/// A handle that starts metering proxies and reads what they have recorded.
#[derive(Clone, Default)]
pub struct Meter(Arc<Mutex<Reading>>);

impl Meter {
    /// Returns the URL of a proxy that meters the calls to this database.
    pub async fn in_front_of(&self, database: &str) -> Result<String> {
        let (meter, database, http) = (self.clone(), database.to_owned(), Client::new());
        serve(Router::new().fallback(async move |headers, body: String| {
            let (status, reply) = meter.forward(&database, &http, headers, &body).await.unwrap_or((500, Value::Null));
            (StatusCode::from_u16(status).unwrap_or_default(), reply.to_string())
        }))
        .await
    }

    pub fn read(&self) -> MutexGuard<'_, Reading> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Forwards a call to DynamoDB and records the capacity that it reports. A call to SES is answered here instead.
    async fn forward(&self, database: &str, http: &Client, headers: HeaderMap, body: &str) -> Result<(u16, Value)> {
        let mut request: Value = serde_json::from_str(body)?;
        if let Some(text) = request["Content"]["Simple"]["Body"]["Text"]["Data"].as_str() {
            let mut reading = self.read();
            reading.usage.mails += 1.0;
            text.clone_into(&mut reading.mail_text);
            return Ok((200, json!({"MessageId": "1"})));
        }
        request["ReturnConsumedCapacity"] = json!("TOTAL");
        let kept = ["authorization", "content-type", "x-amz-date", "x-amz-target"];
        let headers: Vec<_> =
            kept.into_iter().filter_map(|name| Some((name, headers.get(name)?.to_str().ok()?))).collect();
        let (status, reply) = http.call(database, &headers, &request).await?;

        let reported =
            reply["ConsumedCapacity"].as_array().cloned().unwrap_or_else(|| vec![reply["ConsumedCapacity"].clone()]);
        // A write whose condition fails reports nothing, and is billed as one unit.
        let units: f64 = reported.iter().map(|capacity| capacity["CapacityUnits"].as_f64().unwrap_or(1.0)).sum();
        let is_read = headers
            .iter()
            .any(|(name, value)| *name == "x-amz-target" && (value.ends_with("GetItem") || value.ends_with("Query")));
        let mut reading = self.read();
        *if is_read { &mut reading.usage.read_units } else { &mut reading.usage.write_units } += units;
        reading.calls += 1.0;
        let puts =
            request["TransactItems"].as_array().into_iter().flatten().map(|write| &write["Put"]).chain([&request]);
        reading
            .queued_emails
            .extend(puts.filter(|put| put["Item"]["list"]["S"] == "mail").map(|put| put["Item"]["pk"].clone()));
        Ok((status, reply))
    }
}
