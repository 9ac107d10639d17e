//! All access to DynamoDB, whose types stay inside this module. `docs/contributing/architecture.md` lists the items.
//!
//! Every read of the table is strongly consistent, and an item past its expiry reads as absent. Every write is safe to
//! repeat, because the SDK repeats one whose reply was lost.

mod addresses;
mod clients;
mod counters;
mod daily;
mod erasure;
mod external_ids;
mod history;
mod identities;
mod item;
mod kind;
mod listing;
mod replies;
pub mod schema;
mod sessions;
mod transaction;
mod users;

use std::time::Duration;

use aws_sdk_dynamodb::config::retry::RetryPartition;
use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_dynamodb::operation::query::QueryOutput;
use aws_sdk_dynamodb::types::{AttributeValue, KeysAndAttributes};
use aws_types::SdkConfig;
use futures_util::FutureExt;
use futures_util::future::BoxFuture;

pub use self::counters::CounterState;
pub(crate) use self::counters::Hit;
pub(crate) use self::erasure::Erasure;
use self::item::Attributes;
pub(crate) use self::item::Batch;
pub use self::item::{Item, Key, Stored};
pub use self::kind::Kind;
pub use self::listing::{Page, Unreadable};
pub(crate) use self::replies::Slot;
pub use self::transaction::Transaction;
pub use crate::model::Handle;
use crate::model::{Error, Result};
use crate::services::{Clock, Settings, aws};

/// How many attempts are made at a call that DynamoDB refuses temporarily and that the SDK does not retry itself.
const ATTEMPTS: u32 = 8;

/// The error codes that no retry would change.
const CONFIGURATION_ERRORS: [&str; 6] = [
    "AccessDeniedException",
    "ExpiredTokenException",
    "InvalidSignatureException",
    "ResourceNotFoundException",
    "UnrecognizedClientException",
    "ValidationException",
];

/// The client for the accounts table and the counters table.
pub struct Store {
    client: aws_sdk_dynamodb::Client,
    accounts: String,
    counters: String,
    clock: Clock,
    open_windows: counters::OpenWindows,
}

// The methods that call the SDK return boxed futures, so that they are compiled once, in this crate, and not again in
// each caller.
impl Store {
    pub fn new(aws: &SdkConfig, settings: &Settings, clock: Clock) -> Self {
        let own_retry_budget = RetryPartition::custom("store").build();
        let config = aws_sdk_dynamodb::config::Builder::from(aws).retry_partition(own_retry_budget).build();
        Self {
            client: aws_sdk_dynamodb::Client::from_conf(config),
            accounts: settings.accounts_table.clone(),
            counters: settings.counters_table.clone(),
            clock,
            open_windows: Default::default(),
        }
    }

    /// Succeeds if the accounts table answers a read.
    pub async fn ping(&self) -> Result<()> {
        self.get_raw(&Key::signing_keys()).await.map(drop)
    }

    pub async fn get<T: Item>(&self, key: &Key) -> Result<Option<Stored<T>>> {
        self.decode(self.get_raw(key).await?)
    }

    /// Reads two items in one round trip.
    pub async fn get_both<A: Item, B: Item>(&self, a: Key, b: Key) -> Result<(Option<Stored<A>>, Option<Stored<B>>)> {
        let mut batch = self.get_batch(&[a.clone(), b.clone()]).await?;
        Ok((batch.take(&a)?, batch.take(&b)?))
    }

    /// Reads items of any kinds in one call.
    pub(crate) async fn get_batch(&self, keys: &[Key]) -> Result<Batch> {
        Ok(Batch { items: self.get_many_raw(keys).await?, read_at: self.clock.now() })
    }

    /// Reads at most 100 keys, and returns the items that exist, in the order of `keys`.
    pub async fn get_many<T: Item>(&self, keys: &[Key]) -> Result<Vec<Stored<T>>> {
        self.decode_all(self.get_many_raw(keys).await?.into_iter().flatten())
    }

    /// Every item that shares this key's partition.
    pub async fn partition<T: Item>(&self, key: &Key) -> Result<Vec<Stored<T>>> {
        self.partition_sample(key, usize::MAX).await
    }

    /// Like [`Self::partition`], but stops reading once it has `enough` items.
    pub(crate) async fn partition_sample<T: Item>(&self, key: &Key, enough: usize) -> Result<Vec<Stored<T>>> {
        let (mut items, mut start) = (Vec::new(), None);
        loop {
            let page = self.partition_page(&key.pk, start, enough).await?;
            items.extend(self.decode_readable(page.items.unwrap_or_default()));
            start = page.last_evaluated_key;
            if start.is_none() || items.len() >= enough {
                return Ok(items);
            }
        }
    }

    fn decode<T: Item>(&self, item: Option<Attributes>) -> Result<Option<Stored<T>>> {
        item.map_or(Ok(None), |item| item::decode(item, self.clock.now()))
    }

    fn decode_all<T: Item>(&self, items: impl IntoIterator<Item = Attributes>) -> Result<Vec<Stored<T>>> {
        items.into_iter().filter_map(|item| self.decode(Some(item)).transpose()).collect()
    }

    /// Decodes each item to a result of its own, so that one unreadable record does not fail a whole list.
    fn decode_each<T: Item>(&self, items: impl IntoIterator<Item = Attributes>) -> Vec<Result<Stored<T>, Unreadable>> {
        let decode = |item: Attributes| {
            let key = Key::from_attributes(&item).map(|key| key.pk).unwrap_or_default();
            let unreadable = |error: Error| Unreadable { key, cause: error.cause().unwrap_or_default().to_owned() };
            self.decode(Some(item)).map_err(unreadable).transpose()
        };
        items.into_iter().filter_map(decode).collect()
    }

    /// Like [`Self::decode_each`], but logs the unreadable records and leaves them out.
    fn decode_readable<T: Item>(&self, items: impl IntoIterator<Item = Attributes>) -> Vec<Stored<T>> {
        self.decode_each(items).into_iter().filter_map(|entry| entry.inspect_err(Unreadable::log).ok()).collect()
    }

    fn get_raw(&self, key: &Key) -> BoxFuture<'_, Result<Option<Attributes>>> {
        let request = self.client.get_item().table_name(&self.accounts).set_key(Some(key.attributes()));
        async { Ok(request.consistent_read(true).send().await.map_err(failure)?.item) }.boxed()
    }

    fn get_many_raw<'a>(&'a self, keys: &'a [Key]) -> BoxFuture<'a, Result<Vec<Option<Attributes>>>> {
        Box::pin(async move {
            let mut found = vec![None; keys.len()];
            let mut wanted: Vec<_> = keys.iter().map(Key::attributes).collect();
            let mut backoff = Backoff::default();
            while !wanted.is_empty() {
                let asked = wanted.len();
                let batch = KeysAndAttributes::builder().set_keys(Some(wanted)).consistent_read(true).build();
                let request =
                    self.client.batch_get_item().request_items(&self.accounts, batch.map_err(Error::internal)?);
                let reply = request.send().await.map_err(failure)?;
                for item in reply.responses.into_iter().flat_map(|tables| tables.into_values()).flatten() {
                    if let Some(place) = keys.iter().position(|key| key.is_key_of(&item)) {
                        found[place] = Some(item);
                    }
                }
                wanted =
                    reply.unprocessed_keys.into_iter().flat_map(|t| t.into_values()).flat_map(|k| k.keys).collect();
                if wanted.len() == asked {
                    backoff.pause().await.ok_or_else(|| Error::unavailable("a batch read made no progress"))?;
                }
            }
            Ok(found)
        })
    }

    fn partition_page(&self, pk: &str, start: Option<Attributes>, limit: usize) -> BoxFuture<'_, Result<QueryOutput>> {
        let query = (self.client.query().table_name(&self.accounts).consistent_read(true))
            .key_condition_expression("pk = :pk")
            .expression_attribute_values(":pk", text(pk))
            .set_exclusive_start_key(start)
            .set_limit(limit.try_into().ok());
        async { query.send().await.map_err(failure) }.boxed()
    }
}

/// Runs a read-decide-write step, and retries it with back-off while it fails with [`Error::Stale`], which means that
/// what it read has changed. After [`ATTEMPTS`] attempts it returns that error.
pub(crate) async fn retry_if_stale<T, F: Future<Output = Result<T>>>(mut step: impl FnMut() -> F) -> Result<T> {
    let mut backoff = Backoff::default();
    loop {
        match step().await {
            Err(Error::Stale) if backoff.pause().await.is_some() => {}
            outcome => return outcome,
        }
    }
}

/// Exponential back-off with full jitter: at most 1.3 s over all attempts.
#[derive(Default)]
struct Backoff(u32);

impl Backoff {
    /// Sleeps before the next attempt. Returns `None` once the attempts are used up.
    async fn pause(&mut self) -> Option<()> {
        self.0 += 1;
        if self.0 >= ATTEMPTS {
            return None;
        }
        tokio::time::sleep(Duration::from_millis(fastrand::u64(..=5 << self.0))).await;
        Some(())
    }
}

/// Converts an SDK error to a stale read, a misconfiguration or an outage.
fn failure<E: ProvideErrorMetadata + std::error::Error + 'static>(error: SdkError<E>) -> Error {
    let cause = format!("DynamoDB: {}", aws::describe(&error));
    match error.code() {
        Some("TransactionConflictException") => Error::Stale,
        Some(code) if CONFIGURATION_ERRORS.contains(&code) => Error::misconfigured(cause),
        None if aws::lacks_credentials(&error) => Error::misconfigured(cause),
        _ => Error::unavailable(cause),
    }
}

fn text(value: impl Into<String>) -> AttributeValue {
    AttributeValue::S(value.into())
}

fn number(value: impl ToString) -> AttributeValue {
    AttributeValue::N(value.to_string())
}
