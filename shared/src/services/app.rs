//! What a process builds once and every request shares.

use std::sync::OnceLock;
use std::time::Duration;

use aws_smithy_runtime_api::client::http::SharedHttpConnector;
use aws_types::SdkConfig;
use futures_util::future::{join, join_all};

use crate::model::{Result, Time};
use crate::services::document_cache::DocumentCache;
use crate::services::hashing::Hasher;
use crate::services::key_ring::{KeyCache, SealedKeys};
use crate::services::local_counts::LocalCounts;
use crate::services::store::{Key, Store};
use crate::services::vault::Vault;
use crate::services::{Clock, Settings};

/// The settings, clients and caches of one process.
pub struct App {
    pub settings: Settings,
    pub clock: Clock,
    pub store: Store,
    pub vault: Vault,
    /// How long a request may take: a second more than one call to AWS may, with its retries.
    pub deadline: Duration,
    /// The SDK configuration, from which a client is built on demand for an AWS service that few functions call.
    pub(crate) aws: SdkConfig,
    pub(crate) hasher: Hasher,
    pub(crate) keys: KeyCache,
    pub(crate) local_counts: LocalCounts,
    pub(crate) documents: DocumentCache,
    pub(crate) cognito_endpoint: Option<String>,
    /// Keeps connections to the operator's servers (the webhook and the hooks) open between calls.
    pub(crate) callback_connector: OnceLock<SharedHttpConnector>,
}

impl App {
    /// Fetches the root secret, and meanwhile reads the signing keys `connections` times, to open that many connections
    /// to DynamoDB.
    ///
    /// Lambda gives a function a whole core during init and a fraction of one afterwards, so this is the cheap moment
    /// for the TLS handshakes that the first request would otherwise make. Only the secret is essential: while DynamoDB
    /// is unavailable, a function must still start and answer 503.
    pub async fn start(settings: Settings, aws: &SdkConfig, clock: Clock, connections: usize) -> Result<Self> {
        let store = Store::new(aws, &settings, clock.clone());
        let key = Key::signing_keys();
        let reads = join_all((0..connections).map(|_| store.get::<SealedKeys>(&key)));
        let (vault, reads) = join(Vault::load(&settings.root_secret, aws), reads).await;
        let vault = vault?;
        let keys = KeyCache::default();
        if let Some(sealed) = reads.into_iter().flatten().flatten().next() {
            keys.fill(&sealed, &vault, clock.now())?;
        }
        let one_call = aws.timeout_config().and_then(|timeouts| timeouts.operation_timeout());
        let deadline = one_call.map_or(Duration::MAX, |one_call| one_call + Duration::from_secs(1));
        let cognito_endpoint = crate::services::aws::endpoint_override(aws, "Cognito Identity Provider");
        Ok(Self {
            aws: aws.clone(),
            hasher: Hasher::new(settings.argon2),
            settings,
            clock,
            store,
            vault,
            deadline,
            keys,
            local_counts: LocalCounts::default(),
            documents: DocumentCache::default(),
            cognito_endpoint,
            callback_connector: OnceLock::new(),
        })
    }

    pub fn now(&self) -> Time {
        self.clock.now()
    }
}
