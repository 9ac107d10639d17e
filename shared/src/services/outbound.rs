//! Calls to servers that are not AWS's, under limits of time and size. No redirect is followed.

use std::sync::Arc;
use std::time::Duration;

use aws_smithy_runtime_api::client::http::HttpConnector;
use aws_smithy_runtime_api::client::orchestrator::HttpResponse;
use aws_smithy_types::byte_stream::ByteStream;
use http::header::{ACCEPT, AUTHORIZATION, CONTENT_TYPE, USER_AGENT};
use http::request::Builder;
use serde_json::Value;
use tokio::time::{Instant, timeout_at};

use crate::model::{Error, Result};
use crate::services::public_hosts::PublicOnly;
use crate::services::{Context, aws};

/// The time allowed for all of one request's calls together.
pub const TIMEOUT: Duration = Duration::from_secs(5);
const LARGEST_REPLY: usize = 256 * 1024;
const UNTRUSTED_TIMEOUT: Duration = Duration::from_secs(3);
const UNTRUSTED_LARGEST_REPLY: usize = 16 * 1024;

/// An HTTP client for JSON APIs, such as a provider's. All of its calls share one deadline.
pub(crate) struct Outbound<'a> {
    pub cx: &'a Context,
    deadline: Instant,
    largest_reply: usize,
    only_public: bool,
}

impl<'a> Outbound<'a> {
    pub fn new(cx: &'a Context) -> Self {
        Self { cx, deadline: Instant::now() + TIMEOUT, largest_reply: LARGEST_REPLY, only_public: false }
    }

    /// A client for a URL that a stranger chose, which connects only to public IP addresses. The caller must check that
    /// the URL's host is a name, because an IP literal bypasses the resolver that enforces this.
    pub fn to_untrusted_host(cx: &'a Context) -> Self {
        Self {
            cx,
            deadline: Instant::now() + UNTRUSTED_TIMEOUT,
            largest_reply: UNTRUSTED_LARGEST_REPLY,
            only_public: true,
        }
    }

    pub fn cached(&self, url: &str) -> Option<Arc<Value>> {
        self.cx.app.documents.get(url, self.cx.now())
    }

    /// Fetches a public document, and caches it if `check` passes.
    pub async fn fetch(&self, url: &str, check: impl Fn(&Value) -> Result<()>) -> Result<Arc<Value>> {
        let document = self.expect_success(url, http::Request::get(url)).await?;
        check(&document)?;
        Ok(self.cx.app.documents.keep(url, document, self.cx.now()))
    }

    pub async fn get_as_user(&self, url: &str, access_token: &str) -> Result<Value> {
        self.expect_success(url, http::Request::get(url).header(AUTHORIZATION, format!("Bearer {access_token}"))).await
    }

    /// Posts a form, and returns the reply's JSON whatever its status, because GitHub reports errors with a 200.
    pub async fn post(&self, url: &str, form: &[(&str, &str)], authorization: Option<String>) -> Result<Value> {
        let request = http::Request::post(url).header(CONTENT_TYPE, "application/x-www-form-urlencoded");
        let request = authorization.into_iter().fold(request, |request, value| request.header(AUTHORIZATION, value));
        let body = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(form).finish();
        Ok(self.send(url, request, body).await?.1)
    }

    async fn expect_success(&self, url: &str, request: Builder) -> Result<Value> {
        match self.send(url, request, String::new()).await? {
            (200, body) => Ok(body),
            (status, _) => Err(Error::provider_unavailable(format!("{url}: status {status}"))),
        }
    }

    async fn send(&self, url: &str, request: Builder, body: String) -> Result<(u16, Value)> {
        let exchange = async {
            let reply = if self.only_public {
                call(&aws::https_with(PublicOnly), request, body).await?
            } else {
                call(&aws::plain_https(), request, body).await?
            };
            let status = reply.status().as_u16();
            let json = crate::model::json::parse(&read(reply, self.largest_reply).await?);
            Ok((status, json.map_err(|_| format!("status {status}, and no JSON"))?))
        };
        self.cx.within_rate_limit().await?;
        until(self.deadline, exchange).await.map_err(|what| Error::provider_unavailable(format!("{url}: {what}")))
    }
}

/// Why a call failed. The text does not include the URL.
pub(crate) type FailureReason = String;

/// Sends a request, and returns as soon as the reply's headers have arrived.
pub(crate) async fn call(
    connector: &impl HttpConnector,
    request: Builder,
    body: String,
) -> Result<HttpResponse, FailureReason> {
    let request = request.header(ACCEPT, "application/json").header(USER_AGENT, "Postern").body(body.into());
    let request = request.map_err(|error| aws::chain(&error))?.try_into().map_err(|error| aws::chain(&error))?;
    connector.call(request).await.map_err(|error| aws::chain(&error))
}

pub(crate) async fn read(reply: HttpResponse, max_bytes: usize) -> Result<Vec<u8>, FailureReason> {
    let (mut stream, mut bytes) = (ByteStream::new(reply.into_body()), Vec::new());
    while let Some(chunk) = stream.try_next().await.map_err(|error| aws::chain(&error))? {
        bytes.extend(chunk);
        if bytes.len() > max_bytes {
            return Err("the reply is too large".into());
        }
    }
    Ok(bytes)
}

pub(crate) async fn until<T>(
    deadline: Instant,
    exchange: impl Future<Output = Result<T, FailureReason>>,
) -> Result<T, FailureReason> {
    timeout_at(deadline, exchange).await.map_err(|_| "no answer in time")?
}
