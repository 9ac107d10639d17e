//! Secrets Manager, which holds the root secret, and any secret setting that is given as an ARN.

use aws_types::SdkConfig;
use futures_util::future::try_join_all;

use crate::model::{Error, Result};
use crate::services::aws;
use crate::services::settings::Environment;

/// Replaces each ARN with the secret that it names. If no setting is an ARN, no call is made.
pub async fn resolve(env: &mut Environment, config: &SdkConfig) -> Result<()> {
    let fetches = env.secret_arns().map(async |(name, arn)| Ok((name, fetch(config, name, arn).await?)));
    let fetched: Result<Vec<_>> = try_join_all(fetches).await;
    for (name, secret) in fetched? {
        env.set(name, secret);
    }
    Ok(())
}

pub(crate) async fn fetch(config: &SdkConfig, setting: &str, arn: &str) -> Result<String> {
    let request = aws_sdk_secretsmanager::Client::new(config).get_secret_value().secret_id(arn);
    let reply = request.send().await.map_err(|error| {
        let cause = format!("{setting}: {}", aws::describe(&error));
        let is_missing = error.as_service_error().is_some_and(|error| error.is_resource_not_found_exception());
        if is_missing { Error::internal(cause) } else { Error::unavailable(cause) }
    })?;
    // An empty secret is an error. It would otherwise count as "not set", and silently turn its feature off.
    let secret = reply.secret_string.filter(|secret| !secret.trim().is_empty());
    secret.ok_or_else(|| Error::internal(format!("{setting}: the secret holds no text")))
}
