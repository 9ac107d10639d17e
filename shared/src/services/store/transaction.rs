//! Writes to the accounts table that happen together or not at all.
//!
//! No transaction spans both tables, because AWS does not document how a role's `LeadingKeys` condition would apply to
//! one that did.

use std::collections::HashMap;

use aws_sdk_dynamodb::error::{ProvideErrorMetadata, SdkError};
use aws_sdk_dynamodb::operation::transact_write_items::TransactWriteItemsError;
use aws_sdk_dynamodb::types::{Delete, Put, TransactWriteItem};
use futures_util::future::BoxFuture;
use uuid::Uuid;

use super::item::{Attributes, Item, Key, Stored, encode};
use super::{Backoff, Hit, Store, failure, number, text};
use crate::model::{Error, Rate, Result, Time};
use crate::services::vault::random_text;

/// A set of writes, each with its precondition. Nothing is written until the transaction is committed.
pub struct Transaction {
    /// A random value that is stored on every item written. It lets a retried write recognise its own first attempt.
    revision: String,
    writes: Vec<Write>,
    limited_writes: Vec<LimitedWrites>,
}

/// Writes that are left out once a counter has reached its limit.
struct LimitedWrites {
    counter: String,
    rate: Rate,
    writes: Vec<Write>,
}

struct Write {
    action: Action,
    precondition: Precondition,
    /// The error to return if the precondition fails.
    refusal: Error,
}

enum Action {
    Put(Attributes),
    Delete(Key),
}

/// What must be true of the stored item for a write to succeed.
pub(super) enum Precondition {
    None,
    /// There is no such item, or it has expired.
    Vacant,
    /// The key is vacant, or the item already belongs to this user.
    ClaimableBy(Uuid),
    /// The item is still at this revision.
    Unchanged(String),
}

impl Default for Transaction {
    fn default() -> Self {
        Self { revision: random_text::<9>(), writes: Vec::new(), limited_writes: Vec::new() }
    }
}

impl Transaction {
    /// Builds a transaction from the writes that `fill` adds.
    pub fn of(fill: impl FnOnce(&mut Self) -> Result<()>) -> Result<Self> {
        let mut transaction = Self::default();
        fill(&mut transaction).map(|()| transaction)
    }

    /// Writes the item unconditionally.
    pub fn put(&mut self, item: &impl Item) -> Result<()> {
        self.put_if(item, Precondition::None, Error::Stale)
    }

    /// Writes an item whose key must be free.
    pub fn create(&mut self, item: &impl Item, refusal: Error) -> Result<()> {
        self.put_if(item, Precondition::Vacant, refusal)
    }

    /// Replaces an item. The transaction fails with [`Error::Stale`] if the item has changed since it was read.
    pub fn replace<T: Item>(&mut self, read: &Stored<T>, item: &T) -> Result<()> {
        self.put_if(item, Precondition::Unchanged(read.revision.clone()), Error::Stale)?;
        // Move this write to the front. Only the first failed precondition is reported, and after a stale read the
        // others mean nothing.
        self.writes.rotate_right(1);
        Ok(())
    }

    /// Writes the item back unchanged, so that the transaction fails with `refusal` if the item has changed since it
    /// was read.
    pub(crate) fn require_unchanged<T: Item>(&mut self, read: &Stored<T>, refusal: Error) -> Result<()> {
        self.put_if(&**read, Precondition::Unchanged(read.revision.clone()), refusal)
    }

    /// Deletes an item that must still be as it was read, so that only one request can use it.
    pub fn consume<T: Item>(&mut self, read: &Stored<T>, refusal: Error) {
        self.delete_if(read.key(), Precondition::Unchanged(read.revision.clone()), refusal);
    }

    pub fn delete(&mut self, key: Key) {
        self.delete_if(key, Precondition::None, Error::Stale);
    }

    /// Adds the writes that `fill` makes, under a rate limit. They are left out if the counter is at its limit when the
    /// transaction is committed. The hit is refunded if the transaction is then refused.
    pub(crate) fn limited(
        &mut self,
        counter: String,
        rate: Rate,
        fill: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let mut part = Self { revision: self.revision.clone(), writes: Vec::new(), limited_writes: Vec::new() };
        fill(&mut part)?;
        self.limited_writes.push(LimitedWrites { counter, rate, writes: part.writes });
        Ok(())
    }

    pub(super) fn put_if(&mut self, item: &impl Item, precondition: Precondition, refusal: Error) -> Result<()> {
        self.writes.push(Write { action: Action::Put(encode(item, &self.revision)?), precondition, refusal });
        Ok(())
    }

    pub(super) fn delete_if(&mut self, key: Key, precondition: Precondition, refusal: Error) {
        self.writes.push(Write { action: Action::Delete(key), precondition, refusal });
    }
}

/// A [`Precondition`] as a DynamoDB condition expression.
#[derive(Default)]
struct Condition {
    expression: Option<String>,
    names: Option<HashMap<String, String>>,
    values: Option<Attributes>,
}

impl Precondition {
    fn condition(&self, own_revision: &str, now: Time) -> Condition {
        const VACANT: &str = "attribute_not_exists(pk) OR #ttl <= :now";
        let now = (":now", number(now.timestamp()));
        let own = (":own", text(own_revision));
        let (expression, values) = match self {
            Self::None => return Condition::default(),
            Self::Vacant => (format!("{VACANT} OR rev = :own"), [now, own]),
            Self::ClaimableBy(user) => (format!("{VACANT} OR user_id = :user"), [now, (":user", text(*user))]),
            Self::Unchanged(read) => ("rev = :read OR rev = :own".to_owned(), [(":read", text(read)), own]),
        };
        Condition {
            names: expression.contains("#ttl").then(|| HashMap::from([("#ttl".into(), "ttl".into())])),
            values: Some(values.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()),
            expression: Some(expression),
        }
    }
}

/// Why an attempt wrote nothing.
enum WriteFailure {
    /// The precondition of the write at this index failed.
    Refused(usize),
    /// The attempt conflicted with another transaction or was throttled. The SDK does not retry these.
    Busy(Error),
    Failed(Error),
}

impl Store {
    pub(crate) fn commit(&self, transaction: Transaction) -> BoxFuture<'_, Result<()>> {
        Box::pin(async move {
            let Transaction { revision, mut writes, limited_writes } = transaction;
            let mut hits = Vec::new();
            for limited in limited_writes {
                let state = self.count(&limited.counter, limited.rate).await?;
                if state.hits <= limited.rate.max {
                    writes.extend(limited.writes);
                    hits.push(Hit { counter: limited.counter, window_ends_at: state.ends_at });
                }
            }
            let outcome = self.write(&writes, &revision).await;
            // After an outage it is unknown whether the writes were made, so their hits are not refunded.
            if outcome
                .as_ref()
                .is_err_and(|error| !matches!(error, Error::Unavailable { .. } | Error::Misconfigured { .. }))
            {
                self.refund_hits(&hits).await;
            }
            outcome
        })
    }

    async fn write(&self, writes: &[Write], revision: &str) -> Result<()> {
        let requests = writes.iter().map(|write| self.request(write, revision)).collect::<Result<Vec<_>>>()?;
        let mut backoff = Backoff::default();
        loop {
            match self.attempt(requests.clone()).await {
                Ok(()) => return Ok(()),
                Err(WriteFailure::Refused(index)) => {
                    return Err(writes.get(index).map_or(Error::Stale, |write| write.refusal.clone()));
                }
                Err(WriteFailure::Busy(error)) => backoff.pause().await.ok_or(error)?,
                Err(WriteFailure::Failed(error)) => return Err(error),
            }
        }
    }

    fn request(&self, write: &Write, revision: &str) -> Result<TransactWriteItem> {
        let Condition { expression, names, values } = write.precondition.condition(revision, self.clock.now());
        let request = TransactWriteItem::builder();
        Ok(match &write.action {
            Action::Put(item) => {
                let put = Put::builder().table_name(&self.accounts).set_item(Some(item.clone()));
                let put = put.set_condition_expression(expression).set_expression_attribute_names(names);
                request.put(put.set_expression_attribute_values(values).build().map_err(Error::internal)?).build()
            }
            Action::Delete(key) => {
                let delete = Delete::builder().table_name(&self.accounts).set_key(Some(key.attributes()));
                let delete = delete.set_condition_expression(expression).set_expression_attribute_names(names);
                request.delete(delete.set_expression_attribute_values(values).build().map_err(Error::internal)?).build()
            }
        })
    }

    /// Makes one attempt at the writes. A single write is sent as a plain call, at half the price of a transaction.
    ///
    /// A conditional delete is the exception. If a plain one were retried, it could not tell its own first attempt from
    /// another request's delete, whereas a transaction has an idempotency token.
    async fn attempt(&self, requests: Vec<TransactWriteItem>) -> Result<(), WriteFailure> {
        match requests.as_slice() {
            [] => Ok(()),
            [TransactWriteItem { put: Some(put), .. }] => {
                let call = self.client.put_item().table_name(&put.table_name).set_item(Some(put.item.clone()));
                let call = call
                    .set_condition_expression(put.condition_expression.clone())
                    .set_expression_attribute_names(put.expression_attribute_names.clone())
                    .set_expression_attribute_values(put.expression_attribute_values.clone());
                call.send().await.map(drop).map_err(single_write_failure)
            }
            [TransactWriteItem { delete: Some(delete), .. }] if delete.condition_expression.is_none() => {
                let call = self.client.delete_item().table_name(&delete.table_name).set_key(Some(delete.key.clone()));
                call.send().await.map(drop).map_err(single_write_failure)
            }
            _ => {
                let call = self.client.transact_write_items().set_transact_items(Some(requests));
                call.send().await.map(drop).map_err(transaction_failure)
            }
        }
    }
}

fn single_write_failure<E: ProvideErrorMetadata + std::error::Error + 'static>(error: SdkError<E>) -> WriteFailure {
    match error.code() {
        Some("ConditionalCheckFailedException") => WriteFailure::Refused(0),
        Some("TransactionConflictException") => WriteFailure::Busy(failure(error)),
        _ => WriteFailure::Failed(failure(error)),
    }
}

fn transaction_failure(error: SdkError<TransactWriteItemsError>) -> WriteFailure {
    let Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) = error.as_service_error() else {
        return WriteFailure::Failed(failure(error));
    };
    let reasons = cancelled.cancellation_reasons().iter().map(|reason| reason.code().unwrap_or("None"));
    match reasons.enumerate().find(|(_, code)| *code != "None") {
        Some((index, "ConditionalCheckFailed")) => WriteFailure::Refused(index),
        Some((_, "TransactionConflict" | "ThrottlingError" | "ProvisionedThroughputExceeded")) => {
            WriteFailure::Busy(failure(error))
        }
        _ => WriteFailure::Failed(failure(error)),
    }
}
