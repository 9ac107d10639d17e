//! The output of `firebase auth:export`.

use serde_json::json;

use super::{PLAIN, Source};
use crate::import::Options;
use crate::import::cell::{Read, RowError};
use crate::import::fields::Fields;

pub const SOURCE: Source = Source {
    name: "firebase",
    title: "Firebase",
    marks: |fields| fields.has_written("localId"),
    renames: &[
        ("localId", "id"),
        ("customAttributes", "app_metadata"),
        ("mfaInfo", "second_factor"),
        ("providerUserInfo", "identities"),
    ],
    translate,
    // A salt is exported without a hash when the password was not hashed with Firebase's own scrypt.
    harmless: "salt",
    ..PLAIN
};

const NEEDS_PARAMETERS: &str = "Firebase's hashes need --firebase-signer-key, --firebase-salt-separator, --firebase-rounds \
    and --firebase-mem-cost. Its console shows them under Authentication, Users, Password hash parameters";

fn translate(fields: &mut Fields, options: &Options) -> Read<()> {
    if let Some(hash) = fields.take("password_hash").text()? {
        let parameters = options.firebase().ok_or(RowError::Halt(NEEDS_PARAMETERS))?;
        let salt = fields.take("salt").text()?.unwrap_or_default();
        fields.set("password_hash", parameters.stored_form(&salt, &hash));
    }
    // In CSV each social login has four columns, which are mostly empty.
    fields.drop_empty();
    for provider in "google facebook twitter github apple microsoft gamecenter playgames linkedin yahoo".split(' ') {
        if let Some(id) = fields.remove(&format!("{provider}.id")) {
            fields.set("identities", json!([{"provider": provider, "subject": id.value}]));
        }
    }
    // Firebase leaves out a flag that is false.
    let is_verified = fields.take("email_verified").flag()? == Some(true);
    fields.set("email_verified", is_verified);
    fields.set("disabled", false);
    Ok(())
}
