//! SDK configuration for a function.
//!
//! Lambda always passes the region and the role's keys in the environment, so the default provider
//! chain (profiles, SSO, instance metadata) is left out: it would only add size and start-up time.

use std::time::Duration;

use aws_credential_types::Credentials;
use aws_credential_types::provider::SharedCredentialsProvider;
use aws_credential_types::provider::error::CredentialsError;
use aws_sdk_dynamodb::config::{IdentityCache, StalledStreamProtectionConfig};
use aws_smithy_async::rt::sleep::TokioSleep;
use aws_smithy_async::time::SystemTimeSource;
use aws_smithy_http_client::tls::rustls_provider::CryptoMode;
use aws_smithy_http_client::tls::{self, TlsContext, TrustStore};
use aws_smithy_runtime_api::client::behavior_version::BehaviorVersion;
use aws_smithy_runtime_api::client::dns::ResolveDns;
use aws_smithy_runtime_api::client::http::{HttpConnector, SharedHttpClient};
use aws_smithy_runtime_api::client::result::SdkError;
use aws_smithy_types::error::metadata::ProvideErrorMetadata;
use aws_smithy_types::retry::RetryConfig;
use aws_smithy_types::timeout::TimeoutConfig;
use aws_types::SdkConfig;
use aws_types::region::Region;
use aws_types::service_config::{LoadServiceConfig, ServiceConfigKey};

use crate::services::settings::{Environment, SettingsError};

/// The roots that AWS's endpoints chain to. Parsing these five is quicker than the system's store.
const AMAZON_ROOTS: &str = include_str!("../../data/amazon-roots.pem");

pub fn behavior_version() -> BehaviorVersion {
    BehaviorVersion::v2026_12_14()
}

pub fn config(env: &Environment) -> Result<SdkConfig, SettingsError> {
    let required = |name| env.get(name).ok_or_else(|| SettingsError::about(name, "must be set"));
    let credentials = Credentials::new(
        required("AWS_ACCESS_KEY_ID")?,
        required("AWS_SECRET_ACCESS_KEY")?,
        env.get("AWS_SESSION_TOKEN").map(str::to_owned),
        None,
        "environment",
    );
    Ok(SdkConfig::builder()
        .behavior_version(behavior_version())
        .region(Region::new(required("AWS_REGION")?.to_owned()))
        .credentials_provider(SharedCredentialsProvider::new(credentials))
        .service_config(ServiceOverrides(env.clone()))
        .http_client(http_client(env)?)
        // The credentials never change, and the timeouts already cover a stalled body.
        .identity_cache(IdentityCache::no_cache())
        .stalled_stream_protection(StalledStreamProtectionConfig::disabled())
        .sleep_impl(TokioSleep::new())
        .time_source(SystemTimeSource::new())
        .retry_config(RetryConfig::standard().with_initial_backoff(Duration::from_millis(50)))
        // With these timeouts, the client gets a reply within five seconds however DynamoDB fails.
        .timeout_config(timeouts(Duration::from_secs(1)))
        .build())
}

/// Timeouts that leave room for the SDK's standard three attempts. Without them the SDK would wait for ever.
pub fn timeouts(attempt: Duration) -> TimeoutConfig {
    TimeoutConfig::builder().operation_attempt_timeout(attempt).operation_timeout(attempt * 7 / 2).build()
}

fn http_client(env: &Environment) -> Result<SharedHttpClient, SettingsError> {
    let mut roots = TrustStore::empty().with_native_roots(false).with_pem_certificate(AMAZON_ROOTS);
    if let Some((name, path)) = ["AWS_CA_BUNDLE", "SSL_CERT_FILE"].iter().find_map(|n| Some((n, env.get(n)?))) {
        roots.add_pem_certificate(std::fs::read(path).map_err(|e| SettingsError::about(name, format!("{path}: {e}")))?);
    }
    let context = TlsContext::builder().with_trust_store(roots).build();
    Ok(aws_smithy_http_client::Builder::new()
        .tls_provider(tls::Provider::Rustls(CryptoMode::AwsLc))
        .tls_context(context.map_err(|e| SettingsError::about("AWS_CA_BUNDLE", e))?)
        .build_https())
}

/// A connector for requests to servers other than AWS's. It trusts the system's root certificates.
pub fn plain_https() -> impl HttpConnector {
    aws_smithy_http_client::Connector::builder().tls_provider(tls::Provider::Rustls(CryptoMode::AwsLc)).build()
}

/// Like [`plain_https`], but connects only to the IP addresses that `resolver` returns.
pub(crate) fn https_with(resolver: impl ResolveDns + Clone + 'static) -> impl HttpConnector {
    aws_smithy_http_client::Connector::builder()
        .tls_provider(tls::Provider::Rustls(CryptoMode::AwsLc))
        .build_with_resolver(resolver)
}

/// The endpoint that `AWS_ENDPOINT_URL_…` or a profile sets for a service that Postern calls without its SDK client.
pub(crate) fn endpoint_override(config: &SdkConfig, service_id: &str) -> Option<String> {
    let key = ServiceConfigKey::builder().service_id(service_id).env("AWS_ENDPOINT_URL").profile("endpoint_url");
    config.service_config()?.load_config(key.build().ok()?)
}

/// Looks up a service's own variable, such as `AWS_ENDPOINT_URL_DYNAMODB`, and falls back to `AWS_ENDPOINT_URL`.
#[derive(Debug)]
struct ServiceOverrides(Environment);

impl LoadServiceConfig for ServiceOverrides {
    fn load_config(&self, key: ServiceConfigKey<'_>) -> Option<String> {
        let service = key.service_id().to_uppercase().replace(' ', "_");
        self.0.get(&format!("{}_{service}", key.env())).or_else(|| self.0.get(key.env())).map(str::to_owned)
    }
}

/// Says in one line why a call failed. The SDK's own long form would include the raw reply.
pub fn describe<E, R>(error: &SdkError<E, R>) -> String
where
    E: ProvideErrorMetadata + std::error::Error + 'static,
    R: std::fmt::Debug + 'static,
{
    if let Some(code) = error.code() {
        return format!("{code}: {}", error.message().unwrap_or("no message"));
    }
    chain(error)
}

/// An error and its causes, on one line.
pub(crate) fn chain(error: &(dyn std::error::Error + 'static)) -> String {
    causes(error).map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

/// Whether a call failed before it was sent, because there were no credentials to sign it with.
pub(crate) fn lacks_credentials(error: &(dyn std::error::Error + 'static)) -> bool {
    causes(error).any(|cause| cause.is::<CredentialsError>())
}

fn causes<'a>(
    first: &'a (dyn std::error::Error + 'static),
) -> impl Iterator<Item = &'a (dyn std::error::Error + 'static)> {
    std::iter::successors(Some(first), |error| error.source())
}
