//! The groups that the operator has put a user in.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::Problem;

/// Distinct group names, in the order given. No name contains a comma or a space, so either can be used as a separator.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(try_from = "Vec<String>")]
pub struct Groups(Vec<String>);

impl Groups {
    /// The limit on all of the names together, as compact JSON. Every access token carries them.
    pub const LARGEST_BYTES: usize = 512;

    pub fn parse(names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<Self, Problem> {
        let mut groups = Vec::<String>::new();
        for name in names {
            let name = name.as_ref().trim();
            if name.is_empty() || !name.chars().all(|c| c.is_alphanumeric() || "-_.:/@+=#".contains(c)) {
                return Err(
                    format!("{name:?} is not a valid group name. Use letters, digits and - _ . : / @ + = #").into()
                );
            }
            if !groups.iter().any(|known| known == name) {
                groups.push(name.to_owned());
            }
            if serde_json::json!(groups).to_string().len() > Self::LARGEST_BYTES {
                return Err(format!("groups may take at most {} bytes, as JSON", Self::LARGEST_BYTES).into());
            }
        }
        Ok(Self(groups))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn names(&self) -> &[String] {
        &self.0
    }
}

impl TryFrom<Vec<String>> for Groups {
    type Error = Problem;

    fn try_from(names: Vec<String>) -> Result<Self, Problem> {
        Self::parse(names)
    }
}
