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
    // Confirming a phone sets this too.
    fields.remove("confirmed_at");
    let own = fields.peek("user_metadata").json()?;
    for name in ["first_name", "last_name", "full_name", "name"].into_iter().filter(|name| own[name].is_string()) {
        fields.set(name, own[name].clone());
    }
    let mut teams = fields.take("raw_app_meta_data").json()?;
    // The ids are in another table. Without it, these logins are counted as left behind.
    if !fields.has("identities") {
        fields.set("identities", Value::from_iter(members(&teams["providers"]).map(|name| json!({"provider": name}))));
    }
    if let Some(teams) = teams.as_object_mut() {
        teams.retain(|name, _| name != "provider" && name != "providers");
    }
    fields.set("app_metadata", teams);
    Ok(())
}
