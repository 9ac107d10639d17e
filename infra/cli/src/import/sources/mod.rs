//! The systems that users can be imported from.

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

/// How to recognise one system's records, and how to translate their fields into the plain format.
pub struct Source {
    /// The name that `--from` takes.
    pub name: &'static str,
    /// The name that the summary shows.
    pub title: &'static str,
    /// Whether a record has fields that only this source writes.
    pub marks: fn(&Fields) -> bool,
    /// Brings nested fields to the top, where `--map` finds them.
    pub unwrap: fn(&mut Fields, &Options) -> Read<()>,
    /// Pairs of the source's name for a field and the plain format's name for it.
    pub renames: &'static [(&'static str, &'static str)],
    /// Derives the plain fields that renaming alone does not give.
    pub translate: fn(&mut Fields, &Options) -> Read<()>,
    /// Space-separated names of fields that look as if they decide who may sign in, but are safe to leave unread.
    pub harmless: &'static str,
}

/// Replaces a hash that Postern cannot check, so that it is not mistaken for a supported format that looks the same.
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

/// Every source. A record belongs to the first one that recognises it.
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

/// Keeps a role that Postern knows. An app's other roles do not mean what Postern's do, so they become metadata.
fn keep_role(fields: &mut Fields, _: &Options) -> Read<()> {
    let role = fields.take("role").value;
    let is_known = role.as_str().is_some_and(|name| known_role(name).is_some());
    fields.set(if is_known { "role" } else { "app_metadata.role" }, role);
    Ok(())
}

/// Moves the fields whose names start with `prefix` into `app_metadata`. A field that looks as if it decides who may
/// sign in is left unread.
fn keep_attributes(fields: &mut Fields, prefix: &str) {
    let attributes = fields
        .unread()
        .filter(|cell| cell.written.starts_with(prefix) && unread::access_control_paths(cell).is_empty());
    for name in attributes.map(|cell| cell.written.clone()).collect::<Vec<_>>() {
        let value = fields.remove(&name).unwrap_or_default().value;
        fields.set(&format!("app_metadata.{}", &name[prefix.len()..]), value);
    }
}

/// Decodes standard or URL-safe base 64, padded or not.
fn base64(text: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD_NO_PAD.decode(text.trim_end_matches('=').replace('-', "+").replace('_', "/")).ok()
}

fn members(list: &Value) -> impl Iterator<Item = &Value> + Clone {
    list.as_array().into_iter().flatten()
}
