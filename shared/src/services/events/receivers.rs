//! The destinations of events: a webhook, or an EventBridge bus.

use std::sync::Arc;
use std::time::Duration;

use aws_types::SdkConfig;
use futures_util::future::BoxFuture;
use http::StatusCode;
use tokio::time::Instant;
use url::Url;

use super::{Bus, Event, Queue, SendError};
use crate::services::{App, Settings, outbound};

const SEND_TIMEOUT: Duration = Duration::from_secs(15);

/// A destination to which events are delivered.
pub trait Receiver: Send + Sync {
    fn send<'a>(&'a self, app: &'a App, event: &'a Event) -> BoxFuture<'a, Result<(), SendError>>;
}

/// The receiver that the settings configure for this queue, if any.
pub fn receiver(queue: Queue, settings: &Settings, config: &SdkConfig) -> Option<Arc<dyn Receiver>> {
    match queue {
        Queue::Mail => None,
        Queue::Webhook => Some(Arc::new(Webhook(settings.callbacks.webhook.clone()?))),
        Queue::Bus => Some(Arc::new(Bus::new(settings.callbacks.bus.as_deref()?, config))),
    }
}

struct Webhook(Url);

impl Receiver for Webhook {
    fn send<'a>(&'a self, app: &'a App, event: &'a Event) -> BoxFuture<'a, Result<(), SendError>> {
        Box::pin(async move {
            let reply = outbound::until(Instant::now() + SEND_TIMEOUT, event.payload.post(app, &self.0)).await;
            match reply.map(|reply| StatusCode::from(reply.status())) {
                Ok(status) if status.is_success() => Ok(()),
                Ok(status @ StatusCode::GONE) => Err(SendError::Permanent(format!("WEBHOOK_URL answered {status}"))),
                // Every other status is retried, since a bad deployment is as likely to cause a 401 or a 404 as a 500.
                Ok(status) => Err(SendError::Temporary(format!("WEBHOOK_URL answered {status}"))),
                Err(fault) => Err(SendError::Temporary(format!("WEBHOOK_URL: {fault}"))),
            }
        })
    }
}
