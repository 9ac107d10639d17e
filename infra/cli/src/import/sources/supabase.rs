//! Supabase's table `auth.users`.

use serde_json::{Value, json};

use super::{PLAIN, Source, members};
use crate::import::Options;
use crate::import::cell::Read;
use crate::import::fields::Fields;

pub const SOURCE: Source = Source {
    name: "supabase",
    title: "Supabase",
    marks: |fields| {
        fields.has_any("raw_user_meta_data raw_app_meta_data")
            || fields.has("email_confirmed_at banned_until")
            || ["aud", "role"].iter().any(|name| fields.peek(name).value == "authenticated")
    },
    renames: &[("raw_user_meta_data", "user_metadata")],
    translate,
    harmless: "email_change_confirm_status",
    ..PLAIN
};

fn translate(fields: &mut Fields, _: &Options) -> Read<()> {
    // This is the Postgres role.
    if fields.peek("role").value == "authenticated" {
        fields.take("role");
    }
    if !fields.is_mapped("role") {
        fields.rename("role", "app_metadata.role");
    }
    // Confirming a phone number also sets `confirmed_at`, so it says nothing about the email address.
    fields.remove("confirmed_at");
    let user_metadata = fields.peek("user_metadata").json()?;
    for name in
        ["first_name", "last_name", "full_name", "name"].into_iter().filter(|name| user_metadata[name].is_string())
    {
        fields.set(name, user_metadata[name].clone());
    }
    let mut app_metadata = fields.take("raw_app_meta_data").json()?;
    // The providers' ids for the user are in another table. Without it, these logins are counted as left behind.
    if !fields.has("identities") {
        fields.set(
            "identities",
            Value::from_iter(members(&app_metadata["providers"]).map(|name| json!({"provider": name}))),
        );
    }
    if let Some(app_metadata) = app_metadata.as_object_mut() {
        app_metadata.retain(|name, _| name != "provider" && name != "providers");
    }
    fields.set("app_metadata", app_metadata);
    Ok(())
}
