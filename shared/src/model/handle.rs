//! The names by which a user can be found.

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;

use super::{Email, Error, User};

/// An email address, username or integer id in its normalised form. It identifies at most one user.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Handle {
    Email(Email),
    Username(String),
    Number(u64),
}

impl Handle {
    pub fn username(typed: &str) -> Self {
        Self::Username(typed.trim().to_lowercase().nfc().collect())
    }

    /// The error to return when another user already has this handle.
    pub(crate) fn taken(&self) -> Error {
        match self {
            Self::Email(_) => Error::EmailTaken,
            Self::Username(_) => Error::UsernameTaken,
            Self::Number(_) => Error::IdTaken,
        }
    }

    /// Whether any of these handles belongs to the user.
    pub(crate) fn any_names(handles: &[Self], user: &User) -> bool {
        Self::all_of(user).iter().any(|handle| handles.contains(handle))
    }

    pub(crate) fn all_of(user: &User) -> Vec<Self> {
        let username = user.username.as_deref().map(Self::username);
        [Some(Self::Email(user.email.clone())), username, Some(Self::Number(user.number))]
            .into_iter()
            .flatten()
            .collect()
    }
}
