//! What a client may know of its user.

use futures_util::try_join;
use serde::Deserialize;
use serde_json::{Value, json};

use super::client_auth::known;
use super::require_on;
use crate::flows::caller::Caller;
use crate::flows::sessions::SessionRecords;
use crate::model::OauthCode::InsufficientScope;
use crate::model::{Error, Result, ScopeAndAudience, SessionRef, User};
use crate::services::Context;
use crate::services::tokens::{Expiry, oauth_claims, read_signed};

/// Every claim that [`claims`] can give.
pub const CLAIMS: [&str; 13] = [
    "sub",
    "name",
    "given_name",
    "family_name",
    "preferred_username",
    "picture",
    "gender",
    "birthdate",
    "updated_at",
    "email",
    "email_verified",
    "phone_number",
    "phone_number_verified",
];

pub(super) fn claims(user: &User, reach: &ScopeAndAudience) -> Value {
    let about = &user.profile;
    let name = Vec::from_iter([&about.first_name, &about.last_name].into_iter().flatten().cloned()).join(" ");
    let by_scope = [
        ("profile", "name", json!(Some(name).filter(|name| !name.is_empty()))),
        ("profile", "given_name", json!(about.first_name)),
        ("profile", "family_name", json!(about.last_name)),
        ("profile", "preferred_username", json!(user.username)),
        ("profile", "picture", json!(about.avatar)),
        ("profile", "gender", json!(about.gender)),
        ("profile", "birthdate", json!(about.date_of_birth)),
        ("profile", "updated_at", json!(user.updated_at.timestamp())),
        ("email", "email", json!(user.email)),
        ("email", "email_verified", json!(user.email_verified)),
        ("phone", "phone_number", json!(about.phone)),
        ("phone", "phone_number_verified", json!(about.phone.as_ref().map(|_| false))),
    ];
    let allowed = by_scope.into_iter().filter(|(scope, _, value)| reach.has(scope) && !value.is_null());
    [("sub", json!(user.id))].into_iter().chain(allowed.map(|(_, name, value)| (name, value))).collect()
}

pub async fn userinfo(cx: &Context, access_token: &str) -> Result<Value> {
    require_on(&cx.app.settings)?;
    let token = read_signed(cx, access_token, Expiry::Enforce).await?;
    let caller = token_owner(cx, &token).await?;
    let scopes = token["scope"].as_str().unwrap_or_default().split(' ').map(str::to_owned).collect();
    let reach = ScopeAndAudience { scopes, resources: Vec::new() };
    if reach.has("openid") {
        Ok(claims(&caller.user, &reach))
    } else {
        Err(InsufficientScope.because("The token lacks the scope openid"))
    }
}

/// The user and session behind any access token that is a user's, if they and its client still stand.
pub(super) async fn token_owner(cx: &Context, claims: &Value) -> Result<Caller> {
    let is_a_users = claims["type"] == oauth_claims::ACCESS || claims["type"] == oauth_claims::DELEGATED;
    let named = SessionRef::deserialize(claims).ok().filter(|_| is_a_users).ok_or(Error::InvalidToken)?;
    current_caller(cx, named, claims["client_id"].as_str()).await
}

pub(super) async fn current_caller(cx: &Context, named: SessionRef, client_id: Option<&str>) -> Result<Caller> {
    let (records, client) = try_join!(SessionRecords::read(cx, named), known(cx, client_id.unwrap_or_default()))?;
    records.check(cx, client.as_ref())
}
