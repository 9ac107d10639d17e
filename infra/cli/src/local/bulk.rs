//! Strips idempotency tokens from DynamoDB requests, so that bulk writes to the embedded engine take linear time.
//!
//! At each transaction, dynoxide looks through every idempotency token of the last ten minutes, so an import would take
//! quadratic time. An import's writes recognise their own repeats, and need no token.

use aws_smithy_runtime_api::client::http::{
    HttpClient, HttpConnector, HttpConnectorFuture, HttpConnectorSettings, SharedHttpClient, SharedHttpConnector,
};
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use aws_smithy_runtime_api::client::runtime_components::RuntimeComponents;
use aws_types::SdkConfig;
use serde_json::{Map, Value};

pub fn without_idempotency_tokens(config: SdkConfig) -> SdkConfig {
    match config.http_client() {
        Some(client) => config.into_builder().http_client(WithoutIdempotencyToken(client)).build(),
        None => config,
    }
}

#[derive(Debug)]
struct WithoutIdempotencyToken<T>(T);

impl HttpClient for WithoutIdempotencyToken<SharedHttpClient> {
    fn http_connector(&self, settings: &HttpConnectorSettings, components: &RuntimeComponents) -> SharedHttpConnector {
        SharedHttpConnector::new(WithoutIdempotencyToken(self.0.http_connector(settings, components)))
    }
}

impl HttpConnector for WithoutIdempotencyToken<SharedHttpConnector> {
    /// Local engines do not check signatures, so the signed body can be changed.
    fn call(&self, mut request: HttpRequest) -> HttpConnectorFuture {
        if let Some(Ok(mut fields)) = request.body().bytes().map(serde_json::from_slice::<Map<_, _>>)
            && fields.remove("ClientRequestToken").is_some()
        {
            let body = Value::from(fields).to_string();
            request.headers_mut().insert("content-length", body.len().to_string());
            *request.body_mut() = body.into();
        }
        self.0.call(request)
    }
}
