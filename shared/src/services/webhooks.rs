//! Calls to the operator's servers, signed as Standard Webhooks specifies.

use aws_lc_rs::hmac;
use aws_smithy_runtime_api::client::http::SharedHttpConnector;
use aws_smithy_runtime_api::client::orchestrator::HttpResponse;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::header::CONTENT_TYPE;
use secrecy::ExposeSecret;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::Url;
use uuid::Uuid;

use crate::model::Time;
use crate::services::outbound::{self, FailureReason};
use crate::services::{App, aws};

/// The message that a webhook or hook is sent. Its id and body are the same at every attempt.
#[derive(Clone, Serialize, Deserialize)]
pub struct Payload {
    pub id: Uuid,
    /// JSON, with `type`, `timestamp` and `data`.
    pub body: String,
}

impl Payload {
    pub(crate) fn new(kind: &str, at: Time, data: Value) -> Self {
        Self { id: Uuid::new_v4(), body: json!({"type": kind, "timestamp": at, "data": data}).to_string() }
    }

    /// Posts the signed message, and returns as soon as the reply's headers have arrived.
    pub(crate) async fn post(&self, app: &App, url: &Url) -> Result<HttpResponse, FailureReason> {
        let connector = app.callback_connector.get_or_init(|| SharedHttpConnector::new(aws::plain_https()));
        let attempt = || outbound::call(connector, self.signed(app, url), self.body.clone());
        match attempt().await {
            // Retry once: the server may have closed a pooled connection while Lambda had this process frozen.
            Err(_) => attempt().await,
            answered => answered,
        }
    }

    fn signed(&self, app: &App, url: &Url) -> http::request::Builder {
        let sent_at = app.now().timestamp();
        let signed = format!("{}.{sent_at}.{}", self.id, self.body);
        let signatures = app.settings.callbacks.secrets.iter().map(|secret| {
            let key = hmac::Key::new(hmac::HMAC_SHA256, secret.expose_secret());
            format!("v1,{}", BASE64_STANDARD.encode(hmac::sign(&key, signed.as_bytes())))
        });
        http::Request::post(url.as_str())
            .header(CONTENT_TYPE, "application/json")
            .header("webhook-id", self.id.to_string())
            .header("webhook-timestamp", sent_at)
            .header("webhook-signature", signatures.collect::<Vec<_>>().join(" "))
    }
}
