//! Free-form JSON about a user, which only the operator's app interprets.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Error, Result};

/// A JSON object.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Metadata(#[serde(deserialize_with = "super::json::object")] Map<String, Value>);

impl Metadata {
    /// The limit for `app_metadata`. Every access token carries that, and a token must fit in a header or a cookie.
    pub const LARGEST_APP_BYTES: usize = 1024;
    pub const LARGEST_USER_BYTES: usize = 16 * 1024;
    /// Metadata is embedded in tokens, replies and events, whose parsers each have a depth limit of their own.
    const MAX_DEPTH: usize = 16;

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The size as compact JSON.
    pub fn bytes(&self) -> usize {
        self.text().len()
    }

    /// Replaces the top-level keys that `changes` names. Null removes one.
    pub fn change(&mut self, changes: impl IntoIterator<Item = (String, Value)>) {
        self.0.extend(changes);
        self.0.retain(|_, value| !value.is_null());
    }

    /// Applies [`Self::change`], and fails if the result is too deep or too large. The error names `field`.
    pub(super) fn change_within(&mut self, changes: &Self, field: &'static str, most_bytes: usize) -> Result<()> {
        changes.require_shallow(field)?;
        self.change(changes.clone());
        self.require_within(field, most_bytes)
    }

    pub(crate) fn require_shallow(&self, field: &'static str) -> Result<()> {
        if self.0.values().all(|value| depth(value) < Self::MAX_DEPTH) {
            return Ok(());
        }
        Err(Error::field(field, format!("{field} may be nested at most {} levels deep", Self::MAX_DEPTH)))
    }

    pub(crate) fn require_within(&self, field: &'static str, most_bytes: usize) -> Result<()> {
        match self.bytes() {
            bytes if bytes > most_bytes => {
                Err(Error::field(field, format!("{field} has {bytes} bytes, and may have at most {most_bytes}")))
            }
            _ => Ok(()),
        }
    }

    fn text(&self) -> String {
        Value::Object(self.0.clone()).to_string()
    }
}

fn depth(value: &Value) -> usize {
    match value {
        Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
        Value::Object(members) => 1 + members.values().map(depth).max().unwrap_or(0),
        _ => 0,
    }
}

impl From<Map<String, Value>> for Metadata {
    fn from(members: Map<String, Value>) -> Self {
        Self(members)
    }
}

impl IntoIterator for Metadata {
    type Item = (String, Value);
    type IntoIter = serde_json::map::IntoIter;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

/// Stores metadata as JSON text. DynamoDB's own maps do not accept every number, key or depth that JSON allows.
pub(super) mod as_text {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::Metadata;

    pub fn serialize<S: Serializer>(metadata: &Metadata, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(&metadata.text())
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Metadata, D::Error> {
        serde_json::from_str(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}
