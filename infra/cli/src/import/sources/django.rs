//! Django's `dumpdata`, or its table of users.

use postern_shared::flows::accounts::Role;
use serde_json::{Map, Value};

use super::{PLAIN, Source, keep_role};
use crate::import::Options;
use crate::import::cell::{Read, RowError};
use crate::import::fields::Fields;

pub const SOURCE: Source = Source {
    name: "django",
    title: "Django",
    marks: |fields| fields.has("model fields") || fields.has("is_superuser date_joined"),
    unwrap,
    translate,
    ..PLAIN
};

/// Names the record's model for the list of unread fields, if it refers to a user and is not imported. A profile in
/// another model may hold a ban.
pub fn unread_model(record: &Map<String, Value>) -> Option<String> {
    let model = record.get("model")?.as_str()?;
    let is_read = [
        "account.emailaddress",
        "socialaccount.socialaccount",
        "social_django.usersocialauth",
        "mfa.authenticator",
        "otp_totp.totpdevice",
    ]
    .contains(&model);
    (!is_read && record.get("fields")?.get("user").is_some()).then(|| format!("{model}.*"))
}

fn unwrap(fields: &mut Fields, options: &Options) -> Read<()> {
    if !fields.has("model fields") {
        return Ok(());
    }
    let model = fields.take("model").text()?.unwrap_or_default();
    let Value::Object(inner) = fields.take("fields").value else { return Err("its fields are not an object".into()) };
    // A model may have a field of its own called `user_id`.
    fields.rename("pk", "id");
    fields.extend(inner);
    let is_user = match &options.model {
        Some(chosen) => chosen.eq_ignore_ascii_case(&model),
        None => fields.has("password") && fields.has_any("last_login email") && !fields.has("history_type"),
    };
    if is_user { Ok(()) } else { Err(RowError::Skip("of other Django models")) }
}

fn translate(fields: &mut Fields, options: &Options) -> Read<()> {
    keep_role(fields, options)?;
    if fields.take("is_superuser").flag()? == Some(true) {
        fields.set("role", Role::Admin.name());
    }
    Ok(())
}
