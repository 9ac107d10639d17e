//! How sessions are stored. Each user's sessions have a partition of their own.

use aws_sdk_dynamodb::types::{ReturnValue, ReturnValuesOnConditionCheckFailure};
use futures_util::future::BoxFuture;
use uuid::Uuid;

use super::counters::send;
use super::item::{integer, string};
use super::{Item, Key, Kind, Store, number, text};
use crate::model::{Result, Session, SessionRef, Time};
use crate::services::vault::random_text;

impl Session {
    pub(crate) fn partition_of(user_id: Uuid) -> Key {
        Key::of(Kind::Session, user_id)
    }

    pub(crate) fn key_for(SessionRef { user_id, session_id }: SessionRef) -> Key {
        Self::partition_of(user_id).at(session_id)
    }
}

impl Item for Session {
    fn key(&self) -> Key {
        Self::key_for(SessionRef { user_id: self.user_id, session_id: self.id })
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}

impl Store {
    /// Counts a refresh in the session's open window, unless the count has reached `max`. The session's revision does
    /// not change, so any number of these can run at once.
    ///
    /// Returns the count including this refresh, even if it is over `max`, or `None` if the session no longer exists.
    pub(crate) fn count_refresh(&self, session: &Session, max: u32) -> BoxFuture<'_, Result<Option<u32>>> {
        let hit = random_text::<9>();
        let update = (self.client.update_item().table_name(&self.accounts).set_key(Some(session.key().attributes())))
            .update_expression("SET latest = :hit ADD refreshes :one")
            .condition_expression("refreshes < :max AND (attribute_not_exists(latest) OR latest <> :hit)")
            .expression_attribute_values(":hit", text(&hit))
            .expression_attribute_values(":one", number(1))
            .expression_attribute_values(":max", number(max))
            .return_values(ReturnValue::AllNew)
            .return_values_on_condition_check_failure(ReturnValuesOnConditionCheckFailure::AllOld);
        Box::pin(async move {
            let Some(item) = send(update).await? else { return Ok(None) };
            let hits = integer(&item, "refreshes").and_then(|hits| u32::try_from(hits).ok());
            Ok(hits.map(|hits| hits.saturating_add((string(&item, "latest") != Some(&hit)).into())))
        })
    }
}
