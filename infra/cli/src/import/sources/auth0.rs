//! Auth0's three formats: the export of profiles, the export of password hashes, and its own bulk import.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use postern_shared::services::passwords::StoredHash;
use serde_json::{Value, json};

use super::{Source, UNKNOWN_HASH, members};
use crate::import::Options;
use crate::import::cell::Read;
use crate::import::fields::Fields;

pub const SOURCE: Source = Source {
    name: "auth0",
    title: "Auth0",
    marks,
    unwrap: strip_apostrophes,
    renames: &[("multifactor", "second_factor")],
    translate,
    harmless: "blocked_for guardian_authenticators",
};

fn marks(fields: &Fields) -> bool {
    // Every MongoDB export has `_id`. An app's own collection would have more fields than these, such as Mongoose's
    // `__v`.
    let hash_export_fields = [
        "_id",
        "passwordHash",
        "email_verified",
        "email",
        "username",
        "version",
        "password_set_date",
        "_tmp_is_unique",
    ];
    let is_hash_export =
        hash_export_fields[..3].iter().all(|name| fields.has_written(name)) && fields.has_only(&hash_export_fields);
    let id = fields.peek("id").text().unwrap_or_default().unwrap_or_default();
    ["auth0|", "google-oauth2|", "email|"].iter().any(|kind| id.trim_start_matches('\'').starts_with(kind))
        || fields.has_any("custom_password_hash mfa_factors")
        || is_hash_export
        || fields.has_written("_id") && (fields.has_any("alt_id identifiers") || fields.has("tenant connection"))
}

/// Removes the apostrophe that Auth0's CSV puts before all text to stop spreadsheets from taking it for a formula.
fn strip_apostrophes(fields: &mut Fields, _: &Options) -> Read<()> {
    let stripped = |value: &Value| Some(Value::from(value.as_str()?.strip_prefix('\'')?));
    if ["id", "email"].iter().any(|field| stripped(&fields.peek(field).value).is_some()) {
        for cell in fields.unread() {
            // A column such as `user_metadata.plan` has become an object by now.
            let values = match &mut cell.value {
                Value::Object(members) => members.values_mut().collect(),
                value => vec![value],
            };
            values.into_iter().for_each(|value| *value = stripped(value).unwrap_or(value.take()));
        }
    }
    Ok(())
}

fn translate(fields: &mut Fields, _: &Options) -> Read<()> {
    read_id(fields)?;
    read_identifiers(fields)?;
    let factors = fields.take("mfa_factors").json()?;
    if let Some(secret) = members(&factors).find_map(|factor| factor["totp"]["secret"].as_str()) {
        fields.set("totp_secret", secret);
    }
    fields.set("second_factor", factors);
    let custom = fields.take("custom_password_hash").json()?;
    if !custom.is_null() {
        fields.set("password_hash", stored_form(&custom).unwrap_or(UNKNOWN_HASH.into()));
    }
    Ok(())
}

/// Sets the id to the one that the app knew: with its prefix, and with `alt_id`, if any, in place of Auth0's own id.
fn read_id(fields: &mut Fields) -> Read<()> {
    let alternative = fields.take("alt_id").text()?;
    if !fields.is_mapped("id")
        && let Some(id) = alternative.or(fields.take("id").text()?)
    {
        // A social user's id contains the provider's id for them, even in an export that has no `identities`.
        if let Some((provider, subject)) = id.split_once('|') {
            fields.set("identities", json!([{"provider": provider, "subject": subject}]));
        }
        fields.set("id", if id.contains('|') { id } else { format!("auth0|{id}") });
    }
    Ok(())
}

/// Converts a `custom_password_hash` to the form that Postern stores, if Postern can check it.
fn stored_form(custom: &Value) -> Option<String> {
    let (hash, salt) = (&custom["hash"], &custom["salt"]);
    let number = |name: &str, default| custom[name].as_u64().unwrap_or(default);
    if custom["password"]["encoding"].as_str().is_some_and(|encoding| encoding != "utf8") {
        return None;
    }
    match custom["algorithm"].as_str()? {
        "argon2" | "bcrypt" | "pbkdf2" if salt.is_null() => Some(hash["value"].as_str()?.into()),
        "bcrypt" if salt["position"] == "suffix" => {
            Some(StoredHash::peppered_form(hash["value"].as_str()?, &String::from_utf8(bytes(salt)?).ok()?))
        }
        "scrypt" => {
            let log_n = Some(number("cost", 16384)).filter(|cost| cost.is_power_of_two())?.ilog2();
            let [salt, hash] = [bytes(salt)?, bytes(hash)?].map(|bytes| BASE64_STANDARD.encode(bytes));
            Some(format!(
                "$scrypt$ln={log_n},r={},p={}${salt}${hash}",
                number("blockSize", 8),
                number("parallelization", 1)
            ))
        }
        _ => None,
    }
}

fn bytes(encoded: &Value) -> Option<Vec<u8>> {
    let text = encoded["value"].as_str()?;
    match encoded["encoding"].as_str().unwrap_or("utf8") {
        "hex" => hex::decode(text).ok(),
        "base64" => super::base64(text),
        _ => Some(text.into()),
    }
}

fn read_identifiers(fields: &mut Fields) -> Read<()> {
    let identifiers = fields.take("identifiers").json()?;
    let found = |kind: &str| members(&identifiers).find(|entry| entry["type"] == kind).cloned().unwrap_or_default();
    for (field, kind, part) in
        [("email", "email", "value"), ("email_verified", "email", "verified"), ("username", "username", "value")]
    {
        if fields.peek(field).is_empty() && !found(kind)[part].is_null() {
            fields.set(field, found(kind)[part].clone());
        }
    }
    Ok(())
}
