//! Delivering events to an EventBridge bus.

use aws_sdk_eventbridge::primitives::DateTime;
use aws_sdk_eventbridge::types::PutEventsRequestEntry;
use aws_types::SdkConfig;
use aws_types::region::Region;
use futures_util::future::BoxFuture;
use serde_json::json;

use super::{Event, Receiver, SendError};
use crate::model::{Error, Result, Time, json};
use crate::services::{App, aws};

/// The EventBridge bus that receives events.
pub struct Bus {
    client: aws_sdk_eventbridge::Client,
    name_or_arn: String,
}

impl Bus {
    pub fn new(name_or_arn: &str, config: &SdkConfig) -> Self {
        let mut config = aws_sdk_eventbridge::config::Builder::from(config);
        if let Some(region) = name_or_arn.split(':').nth(3) {
            config = config.region(Region::new(region.to_owned()));
        }
        Self { client: aws_sdk_eventbridge::Client::from_conf(config.build()), name_or_arn: name_or_arn.to_owned() }
    }

    /// Checks that the bus exists. A send cannot show this: EventBridge accepts an event for a missing bus, and drops
    /// it.
    pub async fn exists(&self) -> Result<bool> {
        match self.client.describe_event_bus().name(&self.name_or_arn).send().await {
            Ok(_) => Ok(true),
            Err(error) if error.as_service_error().is_some_and(|e| e.is_resource_not_found_exception()) => Ok(false),
            Err(error) => Err(Error::unavailable(aws::describe(&error))),
        }
    }

    fn entry(&self, event: &Event) -> serde_json::Result<PutEventsRequestEntry> {
        let mut detail = json::parse(event.payload.body.as_bytes())?;
        // EventBridge assigns a new id on each attempt, so the detail carries Postern's id, which stays the same.
        detail["id"] = json!(event.payload.id);
        let time: Time = serde_json::from_value(detail["timestamp"].clone())?;
        let entry = PutEventsRequestEntry::builder().event_bus_name(&self.name_or_arn).source("postern");
        let entry = entry.detail_type(&event.kind).time(DateTime::from_secs(time.timestamp()));
        Ok(entry.detail(detail.to_string()).build())
    }
}

impl Receiver for Bus {
    fn send<'a>(&'a self, _: &'a App, event: &'a Event) -> BoxFuture<'a, Result<(), SendError>> {
        Box::pin(async move {
            let temporary = |reason| SendError::Temporary(format!("EventBridge: {reason}"));
            let entry = self.entry(event).map_err(|_| SendError::Permanent("the event is damaged".into()))?;
            let reply =
                self.client.put_events().entries(entry).send().await.map_err(|e| temporary(aws::describe(&e)))?;
            // A call succeeds even if its entries fail.
            match reply.entries().iter().find_map(|entry| Some((entry.error_code()?, entry.error_message()))) {
                Some((code, message)) => Err(temporary(format!("{code}: {}", message.unwrap_or("no message")))),
                None => Ok(()),
            }
        })
    }
}
