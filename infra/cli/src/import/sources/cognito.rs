//! The output of `aws cognito-idp list-users`.

use postern_shared::flows::accounts::transfer::{CognitoClient, CognitoUser};
use uuid::Uuid;

use super::{PLAIN, Source, keep_attributes, members};
use crate::import::Options;
use crate::import::cell::Read;
use crate::import::fields::Fields;

pub const SOURCE: Source = Source {
    name: "cognito",
    title: "Cognito",
    marks: |fields| fields.peek("Attributes").value[0]["Name"].is_string() || fields.has("UserStatus UserCreateDate"),
    unwrap,
    renames: &[("UserCreateDate", "created_at"), ("MFAOptions", "second_factor")],
    translate,
    ..PLAIN
};

/// Internal fields that identify the user in the pool. They are copies, because `--map` may give the account other ids.
const SUB: &str = "sub in the pool";
const USERNAME: &str = "username in the pool";
const SOCIAL_ONLY: &str = "social only";

/// Returns the account's link to its user in the pool, or `None` for a social user, who has no password there.
///
/// Without a `client` the pool is never asked. The link then only ensures that the user is told, on their return, that
/// any second factor is off.
pub fn mark(fields: &mut Fields, client: Option<CognitoClient>) -> Read<Option<CognitoUser<CognitoClient>>> {
    let (sub, username) = (fields.take(SUB).text()?, fields.take(USERNAME).text()?);
    match sub.zip(username) {
        _ if fields.take(SOCIAL_ONLY).flag()? == Some(true) => Ok(None),
        Some((sub, username)) => Ok(Some(CognitoUser { username, sub, client })),
        None if client.is_none() => Ok(None),
        None => Err("it needs a sub and a Username, by which to ask the pool".into()),
    }
}

fn unwrap(fields: &mut Fields, _: &Options) -> Read<()> {
    let attributes = fields.take("Attributes").value;
    fields.extend(members(&attributes).filter_map(|pair| Some((pair["Name"].as_str()?.into(), pair["Value"].clone()))));
    fields.rename("cognito:username", "Username");
    fields.set(SUB, fields.peek("sub").value);
    fields.set(USERNAME, fields.peek("Username").value);
    Ok(())
}

fn translate(fields: &mut Fields, _: &Options) -> Read<()> {
    let (sub, name) = (fields.take("sub").text()?, fields.remove("Username").unwrap_or_default().text()?);
    let status = fields.take("UserStatus").text()?.unwrap_or_default();
    match status.as_str() {
        "UNCONFIRMED" if fields.peek("email_verified").is_empty() => fields.set("email_verified", false),
        "ARCHIVED" | "COMPROMISED" => fields.set("disabled", true),
        "EXTERNAL_PROVIDER" => fields.set(SOCIAL_ONLY, true),
        _ => {}
    }
    fields.set("id", sub);
    // A pool whose users sign in by email address fills `Username` with a UUID.
    match name.filter(|name| Uuid::try_parse(name).is_err()) {
        Some(name) => fields.set("username", name),
        None => fields.rename("preferred_username", "username"),
    }
    keep_attributes(fields, "custom:");
    Ok(())
}
