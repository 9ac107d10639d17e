//! Calls a stack that has just been deployed. CloudFormation never starts a function, so it cannot tell whether the
//! functions work.

use std::time::Duration;

use anyhow::{Result, bail};
use aws_smithy_runtime_api::client::http::HttpConnector;
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use postern_shared::services::aws;

/// A new API and its permissions take some seconds to propagate through AWS.
const TRIES: u32 = 8;
const BETWEEN_TRIES: Duration = Duration::from_secs(2);

pub async fn call(base: &str) -> Result<()> {
    for path in ["/health", "/.well-known/jwks.json"] {
        let url = format!("{base}{path}");
        for tries_left in (0..TRIES).rev() {
            match status(&url).await {
                Some(200) => break,
                _ if tries_left > 0 => tokio::time::sleep(BETWEEN_TRIES).await,
                Some(status) => bail!("{url} answers {status}"),
                None => bail!("{url} cannot be reached"),
            }
        }
    }
    Ok(())
}

pub async fn status(url: &str) -> Option<u16> {
    let reply = tokio::time::timeout(Duration::from_secs(15), aws::plain_https().call(HttpRequest::get(url).ok()?));
    Some(reply.await.ok()?.ok()?.status().as_u16())
}
