//! Erasing a deleted user's sessions and history, which can be too many for one request.

use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::item::{Attributes, string};
use super::{Item, Key, Kind, Store, Transaction};
use crate::model::{AuditEvent, Result};

const PAGE: usize = 1000;
/// The most writes that DynamoDB accepts in one transaction.
const BATCH: usize = 100;

/// The record that a deleted user may still have sessions or history to erase. The transaction that deletes the user
/// writes it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Erasure {
    pub user_id: Uuid,
}

impl Item for Erasure {
    /// A list's name must be a prefix of its items' keys.
    const LIST: Option<&'static str> = Some("spent#erasure");

    fn key(&self) -> Key {
        Key::of(Kind::Spent, format!("erasure:{}", self.user_id))
    }
}

/// Whether this is the history entry that says which admin deleted the account. That entry is kept, because it holds
/// none of the user's data.
fn records_the_deletion(item: &Attributes) -> bool {
    let entry = item.get("entry").and_then(|entry| entry.as_m().ok());
    entry.and_then(|entry| string(entry, "event")) == Some(AuditEvent::AccountDeleted.name())
}

impl Store {
    /// Erases the user's sessions and history, and then the [`Erasure`] itself. It is safe to interrupt and run again.
    pub(crate) async fn erase(&self, erasure: &Erasure) -> Result<()> {
        for kind in [Kind::Session, Kind::History] {
            self.erase_partition(&Key::of(kind, erasure.user_id)).await?;
        }
        self.delete_all(&[erasure.key()]).await
    }

    async fn erase_partition(&self, partition: &Key) -> Result<()> {
        let mut start = None;
        loop {
            let page = self.partition_page(&partition.pk, start, PAGE).await?;
            let items = page.items().iter().filter(|item| !records_the_deletion(item));
            let keys = Vec::from_iter(items.filter_map(Key::from_attributes));
            try_join_all(keys.chunks(BATCH).map(|batch| self.delete_all(batch))).await?;
            start = page.last_evaluated_key;
            if start.is_none() {
                return Ok(());
            }
        }
    }

    async fn delete_all(&self, keys: &[Key]) -> Result<()> {
        let mut tx = Transaction::default();
        keys.iter().for_each(|key| tx.delete(key.clone()));
        self.commit(tx).await
    }
}
