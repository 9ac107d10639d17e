//! Clerk's CSV export, and the users that its Backend API lists.

use postern_shared::services::passwords::{FirebaseParameters, StoredHash};

use super::{PLAIN, Source, UNKNOWN_HASH, base64, members};
use crate::import::Options;
use crate::import::cell::Read;
use crate::import::fields::Fields;

pub const SOURCE: Source = Source {
    name: "clerk",
    title: "Clerk",
    marks: |fields| fields.has_any("password_hasher verified_email_addresses primary_email_address_id"),
    renames: &[
        ("primary_phone_number", "phone"),
        ("public_metadata", "app_metadata"),
        ("unsafe_metadata", "user_metadata"),
        // Clerk's own id is the one that the app knew.
        ("external_id", "app_metadata.external_id"),
        ("external_accounts", "identities"),
        ("deprovisioned", "disabled"),
    ],
    translate,
    harmless: "unverified_email_addresses password_enabled backup_code_enabled passkeys \
               enterprise_accounts saml_accounts web3_wallets delete_self_enabled create_organization_enabled \
               lockout_expires_in_seconds mfa_enabled_at mfa_disabled_at",
    ..PLAIN
};

fn translate(fields: &mut Fields, _: &Options) -> Read<()> {
    if let Some(list) = fields.take_if_there("verified_email_addresses") {
        let (list, primary) = (list.text()?.unwrap_or_default(), fields.peek("email").text()?.unwrap_or_default());
        fields
            .set("email_verified", list.split(['|', ',']).any(|address| address.trim().eq_ignore_ascii_case(&primary)));
    }
    let (addresses, primary) = (fields.take("email_addresses").json()?, fields.take("primary_email_address_id").value);
    if let Some(address) = members(&addresses).find(|address| address["id"] == primary) {
        fields.set("email", address["email_address"].clone());
        fields.set("email_verified", address["verification"]["status"] == "verified");
    }
    if let Some(hasher) = fields.take("password_hasher").text()?
        && let Some(digest) = fields.take("password_hash").text()?
    {
        fields.set("password_hash", stored_form(&hasher, &digest).unwrap_or(UNKNOWN_HASH.into()));
    }
    Ok(())
}

fn stored_form(hasher: &str, digest: &str) -> Option<String> {
    match (hasher, &digest.split('$').collect::<Vec<_>>()[..]) {
        ("bcrypt" | "argon2i" | "argon2id" | "phpass" | "bcrypt_sha256_django" | "pbkdf2_sha256_django", _) => {
            Some(digest.into())
        }
        ("scrypt_werkzeug", _) => Some(digest.trim_start_matches('$').into()),
        ("bcrypt_peppered", _) => {
            Some(StoredHash::peppered_form(digest.get(..60)?, digest.get(60..)?.strip_prefix('$')?))
        }
        // This format looks like Django's, but its salt is in base 64.
        ("pbkdf2_sha256", [_, rounds, salt, hash]) => {
            Some(format!("$pbkdf2-sha256$i={rounds},l={}${salt}${hash}", base64(hash)?.len()))
        }
        ("scrypt_firebase", &[hash, salt, signer_key, separator, rounds, mem_cost]) => {
            let (signer_key, salt_separator) = (signer_key.into(), separator.into());
            let parameters = FirebaseParameters {
                signer_key,
                salt_separator,
                rounds: rounds.parse().ok()?,
                mem_cost: mem_cost.parse().ok()?,
            };
            Some(parameters.stored_form(salt, hash))
        }
        _ => None,
    }
}
