//! A user's profile and username, and partial updates to them.

use chrono::NaiveDate;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Metadata, Problem, Result, User};

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Profile {
    pub first_name: Option<String>,
    pub last_name: Option<String>,
    pub phone: Option<String>,
    pub company_name: Option<String>,
    pub avatar: Option<String>,
    pub bio: Option<String>,
    pub gender: Option<String>,
    pub date_of_birth: Option<NaiveDate>,
}

impl Profile {
    pub fn named(first_name: Option<String>, last_name: Option<String>) -> Self {
        Self { first_name, last_name, ..Self::default() }
    }

    /// Makes a profile from names that did not come through a form. Those cannot be refused, so they are cleaned and
    /// truncated.
    pub(crate) fn tidily_named(first_name: &str, last_name: &str) -> Self {
        let tidy = |name: &str| {
            let name: String = name.replace(char::is_control, " ").trim().chars().take(50).collect();
            Some(name).filter(|name| !name.is_empty())
        };
        Self::named(tidy(first_name), tidy(last_name))
    }

    /// Merges two profiles. The fields that a sign-up asks for come from `self`, or from `other` where `self` lacks
    /// them. All other fields come from `other`.
    pub(crate) fn or(self, other: Self) -> Self {
        Self {
            first_name: self.first_name.or(other.first_name),
            last_name: self.last_name.or(other.last_name),
            phone: self.phone.or(other.phone),
            company_name: self.company_name.or(other.company_name),
            ..other
        }
    }
}

/// A username that a person may choose. Imported ones can be of any shape.
#[derive(Clone, Debug)]
pub struct Username(String);

impl Username {
    pub fn parse(typed: &str) -> Result<Self, Problem> {
        let name = typed.trim();
        if !name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_') {
            return Err("Username can only contain letters, numbers and underscores".into());
        }
        if !(3..=50).contains(&name.len()) {
            return Err("Username must be between 3 and 50 characters long".into());
        }
        Ok(Self(name.to_owned()))
    }
}

impl From<Username> for String {
    fn from(username: Username) -> Self {
        username.0
    }
}

/// What a partial update says about one optional field.
#[derive(Clone, Debug, Default)]
pub enum Change<T> {
    #[default]
    Keep,
    Clear,
    Set(T),
}

impl<T> Change<T> {
    pub fn convert<U: From<T>>(self) -> Change<U> {
        match self {
            Self::Keep => Change::Keep,
            Self::Clear => Change::Clear,
            Self::Set(value) => Change::Set(value.into()),
        }
    }
}

impl<T: Clone> Change<T> {
    fn apply(&self, field: &mut Option<T>) {
        match self {
            Self::Keep => {}
            Self::Clear => *field = None,
            Self::Set(value) => *field = Some(value.clone()),
        }
    }
}

/// A partial update to a user's username, profile and own metadata.
#[derive(Clone, Debug, Default)]
pub struct ProfileChanges {
    pub username: Change<String>,
    pub first_name: Change<String>,
    pub last_name: Change<String>,
    pub phone: Change<String>,
    pub company_name: Change<String>,
    pub avatar: Change<String>,
    pub bio: Change<String>,
    pub gender: Change<String>,
    pub date_of_birth: Change<NaiveDate>,
    /// Replaces the top-level keys that it names, and leaves the others.
    pub user_metadata: Metadata,
}

impl ProfileChanges {
    pub(crate) fn apply(&self, user: &mut User) -> Result<()> {
        let profile = &mut user.profile;
        self.username.apply(&mut user.username);
        self.first_name.apply(&mut profile.first_name);
        self.last_name.apply(&mut profile.last_name);
        self.phone.apply(&mut profile.phone);
        self.company_name.apply(&mut profile.company_name);
        self.avatar.apply(&mut profile.avatar);
        self.bio.apply(&mut profile.bio);
        self.gender.apply(&mut profile.gender);
        self.date_of_birth.apply(&mut profile.date_of_birth);
        user.change_user_metadata(&self.user_metadata)
    }
}
