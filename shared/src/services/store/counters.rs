//! The counters table: one item per limit and subject, holding its current window.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use aws_sdk_dynamodb::operation::update_item::UpdateItemError;
use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::{ReturnValue, ReturnValuesOnConditionCheckFailure};
use chrono::TimeDelta;
use futures_util::future::{BoxFuture, join, join_all};

use super::item::{Attributes, integer, string, ttl};
use super::{Backoff, Store, failure, number, text};
use crate::model::{Error, Rate, Result, Time};
use crate::services::vault::random_text;

/// The number of hits in a counter's window, and when the window ends.
#[derive(Clone, Copy, Debug)]
pub struct CounterState {
    pub hits: u32,
    pub ends_at: Time,
    /// When the last hit was counted.
    pub counted_at: Option<Time>,
}

/// One hit that was counted, and can be refunded.
#[derive(Clone)]
pub(crate) struct Hit {
    pub counter: String,
    pub window_ends_at: Time,
}

/// The windows that this process has seen open. This is only a hint: it saves a write, and never affects a count.
#[derive(Default)]
pub(super) struct OpenWindows(Mutex<HashMap<String, Time>>);

impl OpenWindows {
    const CAPACITY: usize = 4096;

    fn lock(&self) -> MutexGuard<'_, HashMap<String, Time>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn remember(&self, key: &str, ends_at: Time) {
        let mut windows = self.lock();
        if windows.len() >= Self::CAPACITY {
            windows.clear();
        }
        windows.insert(key.to_owned(), ends_at);
    }
}

impl Store {
    /// Counts one hit, in a new window if the last has closed. A counter that has reached its limit is not changed, but
    /// the returned count includes the hit, and so exceeds the limit.
    pub(crate) fn count<'a>(&'a self, key: &'a str, rate: Rate) -> BoxFuture<'a, Result<CounterState>> {
        self.count_several(key, rate, 1, None)
    }

    /// Like [`Self::count`], for a batch of hits that were gathered elsewhere. A new window closes at `ends_at`, if
    /// that is given.
    ///
    /// No single update can say "add to the window if it is open, or else start a new one". So this sends two updates
    /// whose conditions exclude each other. Sent together, they cost one round trip.
    pub(crate) fn count_several<'a>(
        &'a self,
        key: &'a str,
        rate: Rate,
        hits: u32,
        ends_at: Option<Time>,
    ) -> BoxFuture<'a, Result<CounterState>> {
        Box::pin(async move {
            let (cap, window) = (rate.max, TimeDelta::seconds(rate.window_secs));
            let hit = random_text::<9>();
            let mut likely_open = self.open_windows.lock().get(key).is_some_and(|end| *end > self.clock.now());
            let mut backoff = Backoff::default();
            loop {
                let now = self.clock.now();
                let end = ends_at.unwrap_or(now + window);
                let update = || {
                    self.counter(key, &hit, hits).expression_attribute_values(":now", number(now.timestamp_millis()))
                };
                let add = update()
                    .update_expression("SET latest = :hit, counted_at = :now ADD hits :hits")
                    .condition_expression("ends_at > :now AND hits < :cap AND opener <> :hit AND latest <> :hit")
                    .expression_attribute_values(":cap", number(cap));
                let open = update()
                    .update_expression(
                        "SET hits = :hits, ends_at = :end, #ttl = :ttl, opener = :hit, latest = :hit, counted_at = :now, v = :one",
                    )
                    .condition_expression("attribute_not_exists(pk) OR ends_at <= :now")
                    .expression_attribute_names("#ttl", "ttl")
                    .expression_attribute_values(":one", number(1))
                    .expression_attribute_values(":end", number(end.timestamp_millis()))
                    .expression_attribute_values(":ttl", number(ttl(end)));
                let open = async { if likely_open { Ok(None) } else { send(open).await } };
                let (added, opened) = join(send(add), open).await;

                let counted = [&added, &opened]
                    .into_iter()
                    .flatten()
                    .flatten()
                    .find_map(|item| state_including(item, &hit, hits));
                let state = match counted {
                    Some(state) => Some(state),
                    None => {
                        opened?;
                        let full = added?.and_then(|item| state_if_open(&item, now)).filter(|state| state.hits >= cap);
                        full.map(|state| CounterState { hits: state.hits.saturating_add(hits), ..state })
                    }
                };
                if let Some(state) = state {
                    // Long windows get no hint. The skipped call would reveal, for weeks, that the counter's subject
                    // had been used here.
                    if window <= TimeDelta::days(1) {
                        self.open_windows.remember(key, state.ends_at);
                    }
                    return Ok(state);
                }
                // Another request opened the window between the two updates, or the hint was wrong.
                backoff.pause().await.ok_or_else(|| Error::unavailable("a counter stayed contended"))?;
                likely_open = false;
            }
        })
    }

    /// The hits in the counter's open window, without adding one.
    pub(crate) fn hits(&self, key: &str) -> BoxFuture<'_, Result<u32>> {
        let read = self.client.get_item().table_name(&self.counters).key("pk", text(key)).consistent_read(true);
        Box::pin(async move {
            let item = read.send().await.map_err(failure)?.item;
            Ok(item.and_then(|item| state_if_open(&item, self.clock.now())).map_or(0, |state| state.hits))
        })
    }

    /// Refunds each hit, unless its window has been replaced since. A failure here is not worth failing a request for,
    /// and is only logged.
    pub(crate) fn refund_hits<'a>(&'a self, hits: &'a [Hit]) -> BoxFuture<'a, ()> {
        let refund = |hit: &Hit| {
            let update = self
                .counter(&hit.counter, &random_text::<9>(), 1)
                .update_expression("SET hits = hits - :hits, latest = :hit")
                .condition_expression("ends_at = :end AND hits >= :hits AND latest <> :hit")
                .expression_attribute_values(":end", number(hit.window_ends_at.timestamp_millis()));
            send(update)
        };
        let refunds = join_all(hits.iter().map(refund));
        Box::pin(async move {
            for error in refunds.await.into_iter().filter_map(Result::err) {
                tracing::warn!(kind = "limit_not_refunded", cause = error.cause());
            }
        })
    }

    pub(crate) fn clear_counter(&self, key: &str) -> BoxFuture<'_, Result<()>> {
        let delete = self.client.delete_item().table_name(&self.counters).key("pk", text(key));
        Box::pin(async move { delete.send().await.map(drop).map_err(failure) })
    }

    fn counter(&self, key: &str, hit: &str, hits: u32) -> UpdateItemFluentBuilder {
        (self.client.update_item().table_name(&self.counters).key("pk", text(key)))
            .expression_attribute_values(":hit", text(hit))
            .expression_attribute_values(":hits", number(hits))
            .return_values(ReturnValue::AllNew)
            .return_values_on_condition_check_failure(ReturnValuesOnConditionCheckFailure::AllOld)
    }
}

/// Sends an update. Returns the item after the update, or as it was found if the condition failed. Returns `None` after
/// a conflict with a transaction, or if no item came back.
pub(super) async fn send(update: UpdateItemFluentBuilder) -> Result<Option<Attributes>> {
    match update.send().await {
        Ok(reply) => Ok(reply.attributes),
        Err(error) => match error.as_service_error() {
            Some(UpdateItemError::ConditionalCheckFailedException(refused)) => Ok(refused.item.clone()),
            Some(UpdateItemError::TransactionConflictException(_)) => Ok(None),
            _ => Err(failure(error)),
        },
    }
}

fn counter_state(item: &Attributes) -> Option<CounterState> {
    let hits = u32::try_from(integer(item, "hits")?).unwrap_or(u32::MAX);
    let time = |name| Time::from_timestamp_millis(integer(item, name)?);
    Some(CounterState { hits, ends_at: time("ends_at")?, counted_at: time("counted_at") })
}

fn state_if_open(item: &Attributes, now: Time) -> Option<CounterState> {
    counter_state(item).filter(|state| state.ends_at > now)
}

/// The counter's state, if it includes the hit with this id. The hit may have been counted by this update, or by an
/// earlier attempt whose reply was lost.
fn state_including(item: &Attributes, hit: &str, hits: u32) -> Option<CounterState> {
    if string(item, "opener")? == hit {
        return Some(CounterState { hits, ..counter_state(item)? });
    }
    counter_state(item).filter(|_| string(item, "latest") == Some(hit))
}
