//! Rule 5 of [`crate::model::rules`]: stored data has a size limit.
//!
//! DynamoDB refuses an item of more than 400 KB, and an account that could not be written could not be disabled. So
//! each list in the user's item is limited in bytes as well as in entries, and the whole stays under 100 KB. The other
//! half of the rule, that what a user wrote stays data, is in `model::json`.

use std::borrow::Cow;

use serde::{Deserialize, Deserializer, Serialize};
use serde_json::{Value, json};

use crate::model::{Error, Result, User, json};

/// Large enough for a credential id of the greatest length that WebAuthn allows, with an RSA key of 4096 bits.
pub const LARGEST_PASSKEY: usize = 3 * 1024;
/// The limit for all of a user's consents together.
const LARGEST_CONSENTS: usize = 24 * 1024;
const LARGEST_USER: usize = 100 * 1000;
/// Above this size, an account that an earlier release stored is close to being impossible to write.
const LARGEST_WRITABLE_USER: usize = 380 * 1024;
/// An account that is too large already may still grow by this much at a time, so that admins can manage it.
const INCIDENTAL_GROWTH: usize = 2 * 1024;

/// Estimates the value's size in DynamoDB. The estimate is never much too low.
pub fn bytes(value: &impl Serialize) -> usize {
    fn of(value: &Value) -> usize {
        match value {
            Value::String(text) => text.len(),
            Value::Array(items) => 3 + items.iter().map(|item| 1 + of(item)).sum::<usize>(),
            Value::Object(members) => {
                3 + members.iter().map(|(name, member)| 1 + name.len() + of(member)).sum::<usize>()
            }
            Value::Number(_) => 11,
            Value::Null | Value::Bool(_) => 1,
        }
    }
    of(&json!(value))
}

/// Checks the size of a user that is to replace `before`, and returns the user to write. An account that is close to
/// DynamoDB's limit loses its oversized passkeys.
pub fn fit_for_writing<'a>(before: Option<&User>, user: &'a User) -> Result<Cow<'a, User>> {
    let size = bytes(user);
    if size <= LARGEST_USER {
        return Ok(Cow::Borrowed(user));
    }
    if before.is_none_or(|before| size > bytes(before) + INCIDENTAL_GROWTH) {
        return Err(Error::field(
            "user",
            format!("The account would take {size} bytes, and may take at most {LARGEST_USER}"),
        ));
    }
    let mut user = user.clone();
    // No real authenticator makes a passkey that is this large.
    if size > LARGEST_WRITABLE_USER {
        user.remove_passkeys(|passkey| passkey.credential.len() > LARGEST_PASSKEY);
    }
    Ok(Cow::Owned(user))
}

/// Withdraws the oldest consents until the rest fit. The newest is always kept.
pub fn trim_consents(user: &mut User) {
    while user.consents.len() > 1 && bytes(&user.consents) > LARGEST_CONSENTS {
        user.consents.pop();
    }
}

/// Whether a consent that has been widened again and again still leaves room for others.
pub fn is_modest_consent(consent: &impl Serialize) -> bool {
    bytes(consent) <= LARGEST_CONSENTS / 2
}

/// Removes the attestation from a stored WebAuthn credential. Nothing reads the attestation, and an authenticator can
/// make it any size.
pub fn without_attestation(credential: String) -> String {
    let Ok(mut parsed) = json::parse(credential.as_bytes()) else { return credential };
    let Some(attestation) = parsed.pointer_mut("/cred/attestation") else { return credential };
    *attestation = json!({"data": "None", "metadata": "None"});
    parsed.to_string()
}

/// Deserialises a credential, and removes its attestation if the credential is oversized. Passkeys from earlier
/// releases and from imports may still have one.
pub fn read_credential<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let credential = String::deserialize(deserializer)?;
    Ok(if credential.len() > LARGEST_PASSKEY { without_attestation(credential) } else { credential })
}
