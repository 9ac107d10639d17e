//! Facts about a user that only the team's app understands.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};

use super::{Error, Result};

/// A JSON object.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Metadata(#[serde(deserialize_with = "super::json::object")] Map<String, Value>);

impl Metadata {
    /// It is in every access token, and a token must fit in a header or a cookie.
    pub const LARGEST_APP_BYTES: usize = 1024;
    pub const LARGEST_USER_BYTES: usize = 16 * 1024;
    /// It travels inside tokens, replies and events, whose readers each have a limit of their own.
    const DEEPEST: usize = 16;

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// As compact JSON.
    pub fn bytes(&self) -> usize {
        self.text().len()
    }

    /// Replaces the top-level keys that `changes` names. Null removes one.
    pub fn change(&mut self, changes: impl IntoIterator<Item = (String, Value)>) {
        self.0.extend(changes);
        self.0.retain(|_, value| !value.is_null());
    }

    /// [`Self::change`], if the result keeps within the limits. `field` names it in a refusal.
    pub(super) fn change_within(&mut self, changes: &Self, field: &'static str, most_bytes: usize) -> Result<()> {
        changes.require_shallow(field)?;
        self.change(changes.clone());
        self.require_within(field, most_bytes)
    }

    pub(crate) fn require_shallow(&self, field: &'static str) -> Result<()> {
        if self.0.values().all(|value| depth(value) < Self::DEEPEST) {
            return Ok(());
        }
        Err(Error::field(field, format!("{field} may be nested {} deep", Self::DEEPEST)))
    }

    pub(crate) fn require_within(&self, field: &'static str, most_bytes: usize) -> Result<()> {
        match self.bytes() {
            bytes if bytes > most_bytes => {
                Err(Error::field(field, format!("{field} has {bytes} bytes, and may have {most_bytes}")))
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

/// How it is stored. DynamoDB's own maps take neither every number nor every key or depth that JSON has.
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
