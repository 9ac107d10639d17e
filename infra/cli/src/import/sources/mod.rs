//! The systems that users come from. Each says how it is known, and how its fields differ from the plain ones.

mod auth0;
mod clerk;
pub mod cognito;
pub mod django;
mod django_related;
mod firebase;
mod frameworks;
mod keycloak;
mod supabase;

use base64::Engine;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use serde_json::Value;

pub use self::django_related::RelatedRecords;
use super::cell::Read;
use super::fields::Fields;
use super::plain::known_role;
use super::{Options, unread};

pub struct Source {
    /// For `--from`.
    pub name: &'static str,
    pub title: &'static str,
    /// Whether a record has what only this source writes.
    pub marks: fn(&Fields) -> bool,
    /// Brings nested fields to the top, where `--map` finds them.
    pub unwrap: fn(&mut Fields, &Options) -> Read<()>,
    /// Its own names for plain fields.
    pub renames: &'static [(&'static str, &'static str)],
    /// Works out the plain fields that no new name gives.
    pub translate: fn(&mut Fields, &Options) -> Read<()>,
    /// Fields that only look as if they decide who may get in.
    pub harmless: &'static str,
}

/// Stands for a hash whose form could be taken for one that we check, though it is not.
const UNKNOWN_HASH: &str = "unknown";

pub const PLAIN: Source = Source {
    name: "plain",
    title: "plain CSV or JSON",
    marks: |_| false,
    unwrap: |_, _| Ok(()),
    renames: &[],
    translate: |_, _| Ok(()),
    harmless: "",
};

/// A record is of the first whose marks it has.
pub const ALL: &[Source] = &[
    django::SOURCE,
    firebase::SOURCE,
    cognito::SOURCE,
    supabase::SOURCE,
    auth0::SOURCE,
    clerk::SOURCE,
    keycloak::SOURCE,
    frameworks::DEVISE,
    frameworks::RAILS,
    frameworks::LARAVEL,
    frameworks::WORDPRESS,
    frameworks::ASP_NET,
    frameworks::BETTER_AUTH,
    frameworks::AUTH_JS,
    PLAIN,
];

pub fn recognise(fields: &Fields) -> Option<&'static Source> {
    ALL.iter().find(|source| (source.marks)(fields))
}

/// An application's own roles mean something else than ours, so they become metadata.
fn keep_role(fields: &mut Fields, _: &Options) -> Read<()> {
    let role = fields.take("role").value;
    let is_ours = role.as_str().is_some_and(|name| known_role(name).is_some());
    fields.set(if is_ours { "role" } else { "app_metadata.role" }, role);
    Ok(())
}

/// Makes metadata of the fields whose names start so. One that looks as if it decides who may get in is left unread.
fn keep_attributes(fields: &mut Fields, prefix: &str) {
    let attributes =
        fields.unread().filter(|cell| cell.written.starts_with(prefix) && unread::deciding(cell).is_empty());
    for name in attributes.map(|cell| cell.written.clone()).collect::<Vec<_>>() {
        let value = fields.remove(&name).unwrap_or_default().value;
        fields.set(&format!("app_metadata.{}", &name[prefix.len()..]), value);
    }
}

/// Either alphabet, padded or not.
fn base64(text: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD_NO_PAD.decode(text.trim_end_matches('=').replace('-', "+").replace('_', "/")).ok()
}

fn members(list: &Value) -> impl Iterator<Item = &Value> + Clone {
    list.as_array().into_iter().flatten()
}
