//! Each sender's slot, which holds their last request and its reply so that a repeat can be answered. Slots are
//! short-lived, so they are stored in the counters table, which is not backed up.

use aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder;
use aws_sdk_dynamodb::types::{ReturnValue, ReturnValuesOnConditionCheckFailure};
use futures_util::future::BoxFuture;

use super::counters::send;
use super::item::{integer, string, ttl};
use super::{Store, failure, number, text};
use crate::model::{Result, Time};

/// The state of a sender's slot, as one request finds it.
pub(crate) enum Slot {
    /// This request has taken the slot, and is to be handled.
    Claimed,
    /// An identical request is still being handled.
    Busy,
    /// An identical request has been handled, and this is its sealed reply.
    Answered { sealed: String },
}

impl Store {
    /// Takes the sender's slot, unless an identical request already holds it.
    pub(crate) fn claim_slot<'a>(
        &'a self,
        key: &str,
        request: &str,
        lock_id: &'a str,
        until: Time,
    ) -> BoxFuture<'a, Result<Slot>> {
        let update = (self.slot(key, lock_id, until))
            .update_expression("SET asked = :asked, claimant = :own, ends_at = :end, #ttl = :ttl, v = :v REMOVE sealed")
            .condition_expression("attribute_not_exists(pk) OR asked <> :asked OR ends_at <= :now OR claimant = :own")
            .expression_attribute_values(":asked", text(request))
            .expression_attribute_values(":now", number(self.clock.now().timestamp_millis()))
            .expression_attribute_values(":v", number(1))
            .return_values(ReturnValue::AllNew)
            .return_values_on_condition_check_failure(ReturnValuesOnConditionCheckFailure::AllOld);
        Box::pin(async move {
            let item = send(update).await?.unwrap_or_default();
            Ok(match string(&item, "sealed") {
                Some(sealed) => Slot::Answered { sealed: sealed.to_owned() },
                None if string(&item, "claimant") == Some(lock_id) => Slot::Claimed,
                None => Slot::Busy,
            })
        })
    }

    /// Reads the slot without taking it. Returns `None` if it has expired or does not hold this request.
    pub(crate) fn look_at_slot<'a>(&'a self, key: &str, request: &'a str) -> BoxFuture<'a, Result<Option<Slot>>> {
        let read = self.client.get_item().table_name(&self.counters).key("pk", text(key)).consistent_read(true);
        Box::pin(async move {
            let item = read.send().await.map_err(failure)?.item.unwrap_or_default();
            let is_current = integer(&item, "ends_at") > Some(self.clock.now().timestamp_millis());
            let slot =
                string(&item, "sealed").map_or(Slot::Busy, |sealed| Slot::Answered { sealed: sealed.to_owned() });
            Ok((is_current && string(&item, "asked") == Some(request)).then_some(slot))
        })
    }

    /// Stores the reply in the slot until `until`, unless a later request has taken the slot.
    pub(crate) fn fill_slot(&self, key: &str, lock_id: &str, sealed: &str, until: Time) -> BoxFuture<'_, Result<()>> {
        let update = (self.slot(key, lock_id, until))
            .update_expression("SET sealed = :sealed, ends_at = :end, #ttl = :ttl")
            .condition_expression("claimant = :own")
            .expression_attribute_values(":sealed", text(sealed));
        Box::pin(async move { send(update).await.map(drop) })
    }

    fn slot(&self, key: &str, lock_id: &str, until: Time) -> UpdateItemFluentBuilder {
        (self.client.update_item().table_name(&self.counters).key("pk", text(key)))
            .expression_attribute_names("#ttl", "ttl")
            .expression_attribute_values(":own", text(lock_id))
            .expression_attribute_values(":end", number(until.timestamp_millis()))
            .expression_attribute_values(":ttl", number(ttl(until)))
    }
}
