//! What the invite and edit forms share: their fields, and the conversion of what was typed into [`Changes`].

use askama::Template;
use postern_shared::flows::accounts::admin::Changes;
use postern_shared::flows::accounts::{Change, Email, Groups, Metadata, ProfileChanges, Role, User};
use postern_shared::http::form::Form;
use postern_shared::{Context, Error, Problem, Result, form};
use serde_json::{Map, Value, json};

use super::format;
use crate::forms::ProfileForm;
use crate::html::form::{HtmlForm, Input};

/// A console page that consists of one form.
#[derive(Template)]
#[template(path = "console/form.html")]
pub struct FormPage {
    pub title: String,
    pub lead: &'static str,
    pub form: HtmlForm,
    pub back: (&'static str, String),
}

// The fields that are not part of a user's own profile form.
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

/// A text field with autocomplete off, so that a browser or password manager does not fill in the admin's own details.
pub fn input(name: &'static str, label: &'static str) -> Input {
    Input::text(name, label, "off").skippable()
}

pub fn role() -> Input {
    input("role", "Role").with_choices(&[("customer", "Customer"), ("owner", "Owner"), ("admin", "Admin")])
}

pub fn groups() -> Input {
    input("groups", "Groups").hint("Separated by commas. Access tokens carry them.")
}

pub fn metadata_text(metadata: &Metadata) -> String {
    // Large metadata is not indented, because once form-encoded it would not fit in a request.
    const LONGEST_INDENTED: usize = 4096;
    match format::json(metadata) {
        _ if metadata.is_empty() => String::new(),
        indented if indented.len() <= LONGEST_INDENTED => indented,
        _ => json!(metadata).to_string(),
    }
}

/// Validates the typed fields by the API's rules, and turns them into changes. Fields that are not in `typed` stay as
/// they are. `user` is `None` for an invitation.
pub fn changes(cx: &Context, user: Option<&User>, typed: &[(&'static str, &str)]) -> Result<Changes> {
    let (mut fields, mut cleared) = (Map::new(), Vec::new());
    for &(name, text) in typed {
        let value = match name {
            "email" if text.trim().is_empty() => return Err(Error::field(name, Problem::Blank)),
            // An admin may clear a field that sign-up requires.
            "first_name" | "last_name" | "username" if text.trim().is_empty() => {
                cleared.push(name);
                continue;
            }
            "email_verified" | "is_verified" => json!(text == "true"),
            "groups" => text.split(',').filter(|group| !group.trim().is_empty()).collect(),
            "app_metadata" => replacement_patch(user.map(|user| &user.app_metadata), name, text)?,
            "user_metadata" => replacement_patch(user.map(|user| &user.user_metadata), name, text)?,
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

/// The patch that turns `old` into the typed JSON object: the new object's entries, and null for each key that is gone.
fn replacement_patch(old: Option<&Metadata>, name: &'static str, text: &str) -> Result<Value> {
    let new = match text.trim() {
        "" => Metadata::default(),
        text => serde_json::from_str(text).map_err(|error| {
            Error::field(name, format!(r#"This must be a JSON object, such as {{"plan": "pro"}}: {error}"#))
        })?,
    };
    Ok(old.cloned().into_iter().flatten().map(|(key, _)| (key, Value::Null)).chain(new).collect())
}
