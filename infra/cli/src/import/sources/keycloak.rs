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
    // These only repeat what `credentials` says.
    harmless: "totp disableableCredentialTypes",
};

fn unwrap(fields: &mut Fields, _: &Options) -> Read<()> {
    if fields.has("serviceAccountClientId") {
        return Err(RowError::Skip("of service accounts"));
    }
    // Each attribute is a list, though usually of one value.
    let Value::Object(attributes) = fields.take("attributes").json()? else { return Ok(()) };
    let unwrap_single = |list: Value| if list.get(1).is_none() { list.get(0).cloned().unwrap_or(list) } else { list };
    fields.extend(attributes.into_iter().map(|(name, list)| (format!("attributes.{name}"), unwrap_single(list))));
    Ok(())
}

fn translate(fields: &mut Fields, _: &Options) -> Read<()> {
    keep_attributes(fields, "attributes.");
    let actions = fields.take("requiredActions").json()?;
    // A password that must be updated is a temporary one, which whoever set it also knows.
    let is_temporary = members(&actions).any(|action| action == "UPDATE_PASSWORD");
    for credential in members(&fields.take("credentials").json()?) {
        let (secret, parameters) = secret_and_parameters(credential)?;
        match credential["type"].as_str().unwrap_or_default() {
            "password" if !is_temporary => {
                fields.set("password_hash", stored_form(&secret, &parameters).unwrap_or(UNKNOWN_HASH.into()))
            }
            "otp" | "totp" | "hotp" | "webauthn" => {
                fields.set("second_factor", true);
                fields.set("totp_secret", seed(credential, &secret, &parameters));
            }
            _ => {}
        }
    }
    Ok(())
}

/// Returns a credential's secret and its parameters. Both are JSON in strings or, before Keycloak 8, fields of the
/// credential itself.
fn secret_and_parameters(credential: &Value) -> Read<(Value, Value)> {
    if let Some(value) = credential.get("hashedSaltedValue") {
        return Ok((json!({"value": value, "salt": credential["salt"]}), credential.clone()));
    }
    let part = |name: &str| Cell { written: name.into(), value: credential[name].clone() }.json();
    Ok((part("secretData")?, part("credentialData")?))
}

fn stored_form(secret: &Value, parameters: &Value) -> Option<String> {
    let (hash, salt, rounds) = (secret["value"].as_str()?, secret["salt"].as_str()?, &parameters["hashIterations"]);
    let additional = |name: &str| parameters["additionalParameters"][name][0].as_str();
    Some(match parameters["algorithm"].as_str()? {
        "argon2" => {
            let version = if additional("version")? == "1.0" { 16 } else { 19 };
            let (kind, memory, lanes) = (additional("type")?, additional("memory")?, additional("parallelism")?);
            format!("$argon2{kind}$v={version}$m={memory},t={rounds},p={lanes}${salt}${hash}")
        }
        pbkdf2 => format!("${pbkdf2}$i={rounds},l={}${salt}${hash}", base64(hash)?.len()),
    })
}

fn seed(credential: &Value, secret: &Value, parameters: &Value) -> Option<String> {
    let is_totp = credential["type"] == "totp" || parameters["subType"] == "totp";
    let is_usual =
        is_totp && parameters["digits"] == 6 && parameters["period"] == 30 && parameters["algorithm"] == "HmacSHA1";
    let value = secret["value"].as_str().filter(|_| is_usual)?;
    Some(if parameters["secretEncoding"].is_string() { value.into() } else { totp::seed_of(value.as_bytes()) })
}
