//! The frame around every item in the accounts table: key, format version, revision and expiry.

use std::collections::HashMap;
use std::ops::Deref;

use aws_sdk_dynamodb::types::AttributeValue;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::{Kind, number, text};
use crate::model::{Error, Result, Time};

/// Raise this, and migrate in [`decode`], when a field changes meaning or an older release must not
/// rewrite an item: a write replaces the whole item, so it drops fields that it does not know.
const FORMAT: i64 = 1;

pub(super) type Attributes = HashMap<String, AttributeValue>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Key {
    pub(super) pk: String,
    sk: String,
}

impl Key {
    /// The only item in its partition.
    pub(crate) fn of(kind: Kind, id: impl std::fmt::Display) -> Self {
        Self { pk: format!("{}#{id}", kind.name()), sk: "-".into() }
    }

    /// The one item that every function may read.
    pub(crate) fn signing_keys() -> Self {
        Self::of(Kind::Keys, "signing")
    }

    /// What [`Self::of`] was given.
    pub(crate) fn id(&self) -> &str {
        self.pk.split_once('#').map_or("", |(_, id)| id)
    }

    /// One of several in the partition.
    pub(crate) fn at(self, sk: impl ToString) -> Self {
        Self { sk: sk.to_string(), ..self }
    }

    pub(super) fn attributes(&self) -> Attributes {
        HashMap::from([("pk".into(), text(&self.pk)), ("sk".into(), text(&self.sk))])
    }

    pub(super) fn names(&self, item: &Attributes) -> bool {
        string(item, "pk") == Some(&self.pk) && string(item, "sk") == Some(&self.sk)
    }

    pub(super) fn from_attributes(item: &Attributes) -> Option<Self> {
        Some(Self { pk: string(item, "pk")?.to_owned(), sk: string(item, "sk")?.to_owned() })
    }
}

pub trait Item: Serialize + DeserializeOwned {
    /// The list that operators find this kind of item in.
    const LIST: Option<&'static str> = None;

    fn key(&self) -> Key;

    /// For a type whose items are spread over several lists.
    fn list(&self) -> Option<&'static str> {
        Self::LIST
    }

    fn expires_at(&self) -> Option<Time> {
        None
    }
}

/// An item as it was read. Holding one is what allows a write on condition that it has not changed.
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
        let found = self.items.iter_mut().find_map(|item| item.take_if(|item| key.names(item)));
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
    // Keys can hold an address, and a parser's message a value, so neither goes into the cause.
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

/// Epoch seconds, rounded up so that nothing expires early.
pub(super) fn ttl(at: Time) -> i64 {
    (at.timestamp_millis() + 999).div_euclid(1000)
}

pub(super) fn string<'a>(item: &'a Attributes, name: &str) -> Option<&'a str> {
    item.get(name)?.as_s().ok().map(String::as_str)
}

pub(super) fn integer(item: &Attributes, name: &str) -> Option<i64> {
    item.get(name)?.as_n().ok()?.parse().ok()
}
