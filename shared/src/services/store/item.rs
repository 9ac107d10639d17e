//! What every item in the accounts table has: a key, a format version, a revision and perhaps an expiry.

use std::collections::HashMap;
use std::ops::Deref;

use aws_sdk_dynamodb::types::AttributeValue;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Kind, number, text};
use crate::model::{Error, Result, Time};

/// The version of the stored format. Raise it, and migrate in [`decode`], when a field changes meaning or an older
/// release must not rewrite an item. A write replaces the whole item, so a release drops the fields that it does not
/// know.
const FORMAT: i64 = 1;

pub(super) type Attributes = HashMap<String, AttributeValue>;

/// An item's partition key and sort key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub(super) pk: String,
    sk: String,
}

impl Key {
    /// The key of an item that needs no sort key. It also identifies the partition.
    pub(crate) fn of(kind: Kind, id: impl std::fmt::Display) -> Self {
        Self { pk: format!("{}#{id}", kind.name()), sk: "-".into() }
    }

    /// The key of the signing key ring, which is the one item that every function may read.
    pub(crate) fn signing_keys() -> Self {
        Self::of(Kind::Keys, "signing")
    }

    /// The id that was passed to [`Self::of`].
    pub(crate) fn id(&self) -> &str {
        self.pk.split_once('#').map_or("", |(_, id)| id)
    }

    /// The key of the item with this sort key, in the same partition.
    pub(crate) fn at(self, sk: impl ToString) -> Self {
        Self { sk: sk.to_string(), ..self }
    }

    pub(super) fn attributes(&self) -> Attributes {
        HashMap::from([("pk".into(), text(&self.pk)), ("sk".into(), text(&self.sk))])
    }

    /// Whether this is the key of `item`.
    pub(super) fn is_key_of(&self, item: &Attributes) -> bool {
        string(item, "pk") == Some(&self.pk) && string(item, "sk") == Some(&self.sk)
    }

    pub(super) fn from_attributes(item: &Attributes) -> Option<Self> {
        Some(Self { pk: string(item, "pk")?.to_owned(), sk: string(item, "sk")?.to_owned() })
    }
}

/// A type that is stored as an item in the accounts table.
pub trait Item: Serialize + DeserializeOwned {
    /// The list in the index through which operators can page over items of this type, if there is one.
    const LIST: Option<&'static str> = None;

    fn key(&self) -> Key;

    /// The list that this item is in. A type overrides this if its items are not all in the same list.
    fn list(&self) -> Option<&'static str> {
        Self::LIST
    }

    fn expires_at(&self) -> Option<Time> {
        None
    }
}

/// An item as it was read, with its revision. A write needs one to be conditional on the item being unchanged.
#[derive(Clone, Debug)]
pub struct Stored<T> {
    value: T,
    pub(super) revision: String,
}

impl<T> Stored<T> {
    pub fn into_inner(self) -> T {
        self.value
    }
}

impl<T> Deref for Stored<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

/// Items that were read together.
pub(crate) struct Batch {
    pub(super) items: Vec<Option<Attributes>>,
    pub(super) read_at: Time,
}

impl Batch {
    pub fn take<T: Item>(&mut self, key: &Key) -> Result<Option<Stored<T>>> {
        let found = self.items.iter_mut().find_map(|item| item.take_if(|item| key.is_key_of(item)));
        found.map_or(Ok(None), |item| decode(item, self.read_at))
    }
}

pub(super) fn encode<T: Item>(value: &T, revision: &str) -> Result<Attributes> {
    let mut item: Attributes = serde_dynamo::to_item(value).map_err(Error::internal)?;
    item.retain(|_, attribute| !attribute.is_null());
    item.extend(value.key().attributes());
    item.insert("v".into(), number(FORMAT));
    item.insert("rev".into(), text(revision));
    item.extend(value.expires_at().map(|at| ("ttl".into(), number(ttl(at)))));
    item.extend(value.list().map(|list| ("list".into(), text(list))));
    Ok(item)
}

pub(super) fn decode<T: Item>(item: Attributes, now: Time) -> Result<Option<Stored<T>>> {
    // A key can contain an email address, and a parser's message a stored value, so the error includes neither.
    let unreadable = |why| Error::internal(format!("a stored {} {why}", std::any::type_name::<T>()));
    if integer(&item, "ttl").is_some_and(|ttl| ttl <= now.timestamp()) {
        return Ok(None);
    }
    if integer(&item, "v") != Some(FORMAT) {
        return Err(unreadable("has a format that this release does not know"));
    }
    let revision = string(&item, "rev").ok_or_else(|| unreadable("has no revision"))?.to_owned();
    let value = serde_dynamo::from_item(item).map_err(|_| unreadable("is damaged"))?;
    Ok(Some(Stored { value, revision }))
}

/// A time in Unix seconds, rounded up so that nothing expires early.
pub(super) fn ttl(at: Time) -> i64 {
    (at.timestamp_millis() + 999).div_euclid(1000)
}

pub(super) fn string<'a>(item: &'a Attributes, name: &str) -> Option<&'a str> {
    item.get(name)?.as_s().ok().map(String::as_str)
}

pub(super) fn integer(item: &Attributes, name: &str) -> Option<i64> {
    item.get(name)?.as_n().ok()?.parse().ok()
}
