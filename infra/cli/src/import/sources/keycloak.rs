//! A Keycloak realm's export.

use postern_shared::flows::factors::totp;
use serde_json::{Value, json};

use super::{Source, UNKNOWN_HASH, base64, keep_attributes, members};
use crate::import::Options;
use crate::import::cell::{Cell, Read, RowError};
use crate::import::fields::Fields;

pub const SOURCE: Source = Source {
    name: "keycloak",
    title: "Keycloak",
    marks: |fields| {
        fields.has_any("realmRoles requiredActions disableableCredentialTypes")
            || fields.has("enabled") && fields.peek("credentials").value[0]["type"].is_string()
    },
    unwrap,
    renames: &[("createdTimestamp", "created_at"), ("federatedIdentities", "identities")],
    translate,
    // The credentials themselves tell.
    harmless: "totp disableableCredentialTypes",
};

fn unwrap(fields: &mut Fields, _: &Options) -> Read<()> {
    if fields.has("serviceAccountClientId") {
        return Err(RowError::Skip("of service accounts"));
    }
    // Each is a list, though mostly of one value.
    let Value::Object(attributes) = fields.take("attributes").json()? else { return Ok(()) };
    let unlisted = |list: Value| if list.get(1).is_none() { list.get(0).cloned().unwrap_or(list) } else { list };
    fields.extend(attributes.into_iter().map(|(name, list)| (format!("attributes.{name}"), unlisted(list))));
    Ok(())
}

fn translate(fields: &mut Fields, _: &Options) -> Read<()> {
    keep_attributes(fields, "attributes.");
    let actions = fields.take("requiredActions").json()?;
    // Such a password is a temporary one, which whoever set it knows too.
    let is_temporary = members(&actions).any(|action| action == "UPDATE_PASSWORD");
    for credential in members(&fields.take("credentials").json()?) {
        let (secret, terms) = parts(credential)?;
        match credential["type"].as_str().unwrap_or_default() {
            "password" if !is_temporary => {
                fields.set("password_hash", stored_form(&secret, &terms).unwrap_or(UNKNOWN_HASH.into()))
            }
            "otp" | "totp" | "hotp" | "webauthn" => {
                fields.set("second_factor", true);
                fields.set("totp_secret", seed(credential, &secret, &terms));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Its secret and how that was made: JSON within the JSON, or before Keycloak 8 its own fields.
fn parts(credential: &Value) -> Read<(Value, Value)> {
    if let Some(value) = credential.get("hashedSaltedValue") {
        return Ok((json!({"value": value, "salt": credential["salt"]}), credential.clone()));
    }
    let part = |name: &str| Cell { written: name.into(), value: credential[name].clone() }.json();
    Ok((part("secretData")?, part("credentialData")?))
}

fn stored_form(secret: &Value, terms: &Value) -> Option<String> {
    let (hash, salt, rounds) = (secret["value"].as_str()?, secret["salt"].as_str()?, &terms["hashIterations"]);
    let more = |name: &str| terms["additionalParameters"][name][0].as_str();
    Some(match terms["algorithm"].as_str()? {
        "argon2" => {
            let version = if more("version")? == "1.0" { 16 } else { 19 };
            let (kind, memory, lanes) = (more("type")?, more("memory")?, more("parallelism")?);
            format!("$argon2{kind}$v={version}$m={memory},t={rounds},p={lanes}${salt}${hash}")
        }
        pbkdf2 => format!("${pbkdf2}$i={rounds},l={}${salt}${hash}", base64(hash)?.len()),
    })
}

fn seed(credential: &Value, secret: &Value, terms: &Value) -> Option<String> {
    let is_totp = credential["type"] == "totp" || terms["subType"] == "totp";
    let is_usual = is_totp && terms["digits"] == 6 && terms["period"] == 30 && terms["algorithm"] == "HmacSHA1";
    let value = secret["value"].as_str().filter(|_| is_usual)?;
    Some(if terms["secretEncoding"].is_string() { value.into() } else { totp::seed_of(value.as_bytes()) })
}
