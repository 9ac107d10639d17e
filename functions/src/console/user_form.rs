//! The fields in which an admin describes a user, and the way from what was typed to a change.

use askama::Template;
use postern_shared::flows::accounts::admin::Changes;
use postern_shared::flows::accounts::{Change, Email, Groups, Metadata, ProfileChanges, Role, User};
use postern_shared::http::form::Form;
use postern_shared::{Context, Error, Problem, Result, form};
use serde_json::{Map, Value, json};

use super::format;
use crate::forms::ProfileForm;
use crate::html::form::{HtmlForm, Input};

#[derive(Template)]
#[template(path = "console/form.html")]
pub struct FormPage {
    pub title: String,
    pub lead: &'static str,
    pub form: HtmlForm,
    pub back: (&'static str, String),
}

form! {
    struct Rights {
        email: Option<Email>,
        email_verified: Option<bool>,
        role: Option<Role>,
        is_verified: Option<bool>,
        groups: Option<Groups>,
        app_metadata: Option<Metadata>,
    }
}

/// No browser or password manager may fill it in with the admin's own.
pub fn input(name: &'static str, label: &'static str) -> Input {
    Input::text(name, label, "off").skippable()
}

pub fn role() -> Input {
    input("role", "Role").among(&[("customer", "Customer"), ("owner", "Owner"), ("admin", "Admin")])
}

pub fn groups() -> Input {
    input("groups", "Groups").hint("Separated by commas. Access tokens carry them.")
}

pub fn metadata_text(metadata: &Metadata) -> String {
    // Indented and then form-encoded, a large one would not fit in a request.
    const LONGEST_INDENTED: usize = 4096;
    match format::json(metadata) {
        _ if metadata.is_empty() => String::new(),
        indented if indented.len() <= LONGEST_INDENTED => indented,
        _ => json!(metadata).to_string(),
    }
}

/// Holds these fields to the API's rules. The others stay as they are in `user`, if there is one yet.
pub fn changes(cx: &Context, user: Option<&User>, typed: &[(&'static str, &str)]) -> Result<Changes> {
    let (mut fields, mut cleared) = (Map::new(), Vec::new());
    for &(name, text) in typed {
        let value = match name {
            "email" if text.trim().is_empty() => return Err(Error::field(name, Problem::Blank)),
            // Sign-up's rules on which fields a user must have do not bind the team.
            "first_name" | "last_name" | "username" if text.trim().is_empty() => {
                cleared.push(name);
                continue;
            }
            "email_verified" | "is_verified" => json!(text == "true"),
            "groups" => text.split(',').filter(|group| !group.trim().is_empty()).collect(),
            "app_metadata" => replacing(user.map(|user| &user.app_metadata), name, text)?,
            "user_metadata" => replacing(user.map(|user| &user.user_metadata), name, text)?,
            _ => json!(text),
        };
        fields.insert(name.into(), value);
    }
    let (rights, profile) = <(Rights, ProfileForm)>::parse(Some(&fields), cx)?;
    let mut profile = ProfileChanges::from(profile);
    for (name, change) in [
        ("first_name", &mut profile.first_name),
        ("last_name", &mut profile.last_name),
        ("username", &mut profile.username),
    ] {
        if cleared.contains(&name) {
            *change = Change::Clear;
        }
    }
    Ok(Changes {
        email: rights.email,
        email_verified: rights.email_verified,
        role: rights.role,
        is_verified: rights.is_verified,
        groups: rights.groups,
        app_metadata: rights.app_metadata.unwrap_or_default(),
        profile,
        ..Changes::default()
    })
}

/// The change that makes `old` into the object that was typed: its keys, and null for those that are gone.
fn replacing(old: Option<&Metadata>, name: &'static str, text: &str) -> Result<Value> {
    let new = match text.trim() {
        "" => Metadata::default(),
        text => serde_json::from_str(text).map_err(|error| {
            Error::field(name, format!(r#"This must be a JSON object, such as {{"plan": "pro"}}: {error}"#))
        })?,
    };
    Ok(old.cloned().into_iter().flatten().map(|(key, _)| (key, Value::Null)).chain(new).collect())
}
