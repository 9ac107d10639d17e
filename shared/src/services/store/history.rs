//! How a user's history is stored. It has a partition of its own, in which the last sign-in sorts first and the entries
//! follow in order of time.

use std::collections::HashMap;

use aws_lc_rs::digest::{SHA256, digest};
use chrono::TimeDelta;
use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::counters::send;
use super::item::{Item, Key, encode, string};
use super::{Kind, Page, Store, Transaction, failure, number, text};
use crate::model::{AuditEvent, Error, HistoryEntry, Result, Time};
use crate::services::vault::{random, random_text};

const HOUR_MILLIS: i64 = 3_600_000;

#[derive(Serialize, Deserialize)]
struct StoredEntry {
    user_id: Uuid,
    /// The sort key: the time in milliseconds as 13 digits, and then 16 hex digits.
    place: String,
    entry: HistoryEntry,
    #[serde(default, skip_serializing)]
    times: u32,
    expires_at: Time,
}

impl Item for StoredEntry {
    fn key(&self) -> Key {
        Key::of(Kind::History, self.user_id).at(&self.place)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}

/// An entry's sort key. Repeats of a repeatable event within one clock hour get the same key, and so share one item.
fn sort_key_of(entry: &HistoryEntry) -> String {
    let millis = entry.at.timestamp_millis();
    if !entry.audit().is_some_and(AuditEvent::is_repeatable) {
        return format!("{millis:013}{}", hex::encode(random::<8>()));
    }
    let what = serde_json::json!([entry.event, entry.detail, entry.actor]).to_string();
    format!("{:013}{}", millis - millis % HOUR_MILLIS, hex::encode(&digest(&SHA256, what.as_bytes()).as_ref()[..8]))
}

/// When a user last signed in. It is kept apart from the user's item, which logins would otherwise contend for. It does
/// not expire.
#[derive(Serialize, Deserialize)]
struct LastSignIn {
    user_id: Uuid,
    at: Time,
}

impl Item for LastSignIn {
    fn key(&self) -> Key {
        Key::of(Kind::History, self.user_id)
    }
}

impl Transaction {
    pub(crate) fn forget_last_sign_in(&mut self, user_id: Uuid) {
        self.delete(Key::of(Kind::History, user_id));
    }
}

impl Store {
    pub(crate) async fn add_to_history(&self, user_id: Uuid, entry: HistoryEntry, lifetime: TimeDelta) -> Result<()> {
        self.overwrite(&StoredEntry {
            user_id,
            place: sort_key_of(&entry),
            expires_at: entry.at + lifetime,
            entry,
            times: 0,
        })
        .await
    }

    pub(crate) async fn note_sign_in(&self, user_id: Uuid, at: Time) -> Result<()> {
        self.overwrite(&LastSignIn { user_id, at }).await
    }

    /// Overwrites any existing item with this one, and counts the writes in its `times` attribute.
    fn overwrite(&self, item: &impl Item) -> BoxFuture<'_, Result<()>> {
        let (key, revision) = (item.key().attributes(), random_text::<9>());
        let attributes = encode(item, &revision);
        Box::pin(async move {
            let mut update = self.client.update_item().table_name(&self.accounts);
            let mut assignments = Vec::new();
            for (name, value) in attributes?.into_iter().filter(|(name, _)| !key.contains_key(name)) {
                assignments.push(format!("#{name} = :{name}"));
                update = update.expression_attribute_values(format!(":{name}"), value);
                update = update.expression_attribute_names(format!("#{name}"), name);
            }
            let update = (update.set_key(Some(key)))
                .update_expression(format!("SET {} ADD #times :one", assignments.join(", ")))
                .condition_expression("attribute_not_exists(pk) OR #rev <> :rev")
                .expression_attribute_names("#times", "times")
                .expression_attribute_values(":one", number(1));
            send(update).await.map(drop)
        })
    }

    /// When each of these users last signed in, for those who have a sign-in on record. Takes at most 100 users.
    pub async fn last_sign_ins(&self, users: impl IntoIterator<Item = Uuid>) -> Result<HashMap<Uuid, Time>> {
        let keys: Vec<_> = users.into_iter().map(|id| Key::of(Kind::History, id)).collect();
        Ok(self.get_many::<LastSignIn>(&keys).await?.iter().map(|last| (last.user_id, last.at)).collect())
    }

    /// Up to `limit` entries, newest first.
    pub async fn history(&self, user_id: Uuid, after: Option<&str>, limit: u8) -> Result<Page<HistoryEntry>> {
        if after.is_some_and(|place| place.len() != 29 || !place.bytes().all(|byte| byte.is_ascii_hexdigit())) {
            return Err(Error::field("cursor", "The cursor is not one that this list returned"));
        }
        let partition = Key::of(Kind::History, user_id);
        let query = (self.client.query().table_name(&self.accounts).consistent_read(true))
            .key_condition_expression("pk = :pk AND sk > :last_sign_in")
            .expression_attribute_values(":pk", text(&partition.pk))
            .expression_attribute_values(":last_sign_in", text("-"))
            .set_exclusive_start_key(after.map(|place| partition.at(place).attributes()))
            .scan_index_forward(false)
            .limit(limit.into());
        let page = query.send().await.map_err(failure)?;
        let next = page.last_evaluated_key().and_then(|key| string(key, "sk")).map(str::to_owned);
        let stored = self.decode_readable::<StoredEntry>(page.items.unwrap_or_default());
        let mut items = Vec::from_iter(stored.iter().map(|one| HistoryEntry { times: one.times, ..one.entry.clone() }));
        // An entry that repeats share is keyed by the start of its hour, so key order is not quite time order.
        items.sort_by_key(|entry| std::cmp::Reverse(entry.at));
        Ok(Page { items, next })
    }
}
