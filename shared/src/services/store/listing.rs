//! Paging through one kind of item, for operators. No authentication decision depends on these reads.

use std::collections::HashMap;

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use futures_util::future::{BoxFuture, ready};
use futures_util::{Stream, StreamExt, TryStreamExt, stream};

use super::item::{Item, Key, Stored};
use super::schema::LIST_INDEX;
use super::{Store, failure, text};
use crate::model::{Error, Result};

pub struct Page<T> {
    pub items: Vec<T>,
    /// The cursor of the next page. A page can be short, or empty, and still have a next page.
    pub next: Option<String>,
}

/// A listed record that cannot be read, because it is damaged or a later release wrote it.
#[non_exhaustive]
pub struct Unreadable {
    /// The record's partition key.
    pub key: String,
    pub cause: String,
}

impl Unreadable {
    pub(super) fn log(&self) {
        // A key that contains an email address must not be logged.
        let key = Some(&self.key).filter(|key| !key.contains('@'));
        tracing::error!(kind = "record_skipped", key, cause = self.cause);
    }
}

impl Key {
    /// The cursor that continues a list just after this item.
    pub(crate) fn cursor(&self) -> String {
        BASE64_URL_SAFE_NO_PAD.encode(&self.pk)
    }
}

impl Store {
    /// Up to `limit` items (100 at most). The index, which may lag by a moment, supplies only the keys, and the items
    /// are read from the table. An unreadable item is logged and left out.
    pub async fn list<T: Item>(&self, after: Option<&str>, limit: u8) -> Result<Page<Stored<T>>> {
        let Page { items, next } = self.list_entries(after, limit).await?;
        Ok(Page {
            items: items.into_iter().filter_map(|entry| entry.inspect_err(Unreadable::log).ok()).collect(),
            next,
        })
    }

    async fn list_entries<T: Item>(
        &self,
        after: Option<&str>,
        limit: u8,
    ) -> Result<Page<Result<Stored<T>, Unreadable>>> {
        let list = T::LIST.ok_or_else(|| Error::internal("this kind of item is in no list"))?;
        let Page { items: keys, next } = self.list_keys(list, after, limit.clamp(1, 100)).await?;
        Ok(Page { items: self.decode_each(self.get_many_raw(&keys).await?.into_iter().flatten()), next })
    }

    /// Streams every readable item in the list, fetching a page at a time.
    pub fn each<T: Item>(&self) -> impl Stream<Item = Result<Stored<T>>> {
        self.entries().try_filter_map(|entry| ready(Ok(entry.inspect_err(Unreadable::log).ok())))
    }

    /// Like [`Self::each`], but also yields the unreadable records, for a caller that reports them itself.
    pub fn entries<T: Item>(&self) -> impl Stream<Item = Result<Result<Stored<T>, Unreadable>>> {
        let pages = stream::try_unfold(Some(None::<String>), move |cursor| async move {
            let Some(after) = cursor else { return Result::Ok(None) };
            let page = self.list_entries::<T>(after.as_deref(), 100).await?;
            Ok(Some((stream::iter(page.items).map(Ok), page.next.map(Some))))
        });
        pages.try_flatten()
    }

    /// The keys of the whole list, for work in which one unreadable item must not stop the rest.
    pub(crate) async fn all_keys(&self, list: &'static str) -> Result<Vec<Key>> {
        let (mut keys, mut after) = (Vec::new(), None);
        loop {
            let page = self.list_keys(list, after.as_deref(), 100).await?;
            keys.extend(page.items);
            after = page.next;
            if after.is_none() {
                return Ok(keys);
            }
        }
    }

    pub(crate) async fn list_keys(&self, list: &'static str, after: Option<&str>, limit: u8) -> Result<Page<Key>> {
        self.list_keys_starting(list, list, after, limit).await
    }

    /// A page of those keys in the list that start with `prefix`.
    pub(super) fn list_keys_starting<'a>(
        &'a self,
        list: &'static str,
        prefix: &'a str,
        after: Option<&'a str>,
        limit: u8,
    ) -> BoxFuture<'a, Result<Page<Key>>> {
        Box::pin(async move {
            let start = after.map(|cursor| {
                let pk = BASE64_URL_SAFE_NO_PAD.decode(cursor).ok().and_then(|bytes| String::from_utf8(bytes).ok());
                let pk = pk.filter(|pk| pk.starts_with(prefix) && pk.len() <= 512);
                let pk = pk.ok_or_else(|| Error::field("cursor", "The cursor is not one that this list returned"))?;
                Ok(HashMap::from([("list".into(), text(list)), ("pk".into(), text(pk)), ("sk".into(), text("-"))]))
            });
            let query = (self.client.query().table_name(&self.accounts).index_name(LIST_INDEX))
                .key_condition_expression("#list = :list AND begins_with(pk, :prefix)")
                .expression_attribute_names("#list", "list")
                .expression_attribute_values(":list", text(list))
                .expression_attribute_values(":prefix", text(prefix))
                .set_exclusive_start_key(start.transpose()?)
                .limit(limit.into());
            let page = query.send().await.map_err(failure)?;
            let last = page.last_evaluated_key().and_then(Key::from_attributes);
            Ok(Page {
                items: page.items().iter().filter_map(Key::from_attributes).collect(),
                next: last.as_ref().map(Key::cursor),
            })
        })
    }
}
