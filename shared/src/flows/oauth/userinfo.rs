//! The claims that a client may read about its user, at the UserInfo endpoint and in ID tokens.

use futures_util::try_join;
use serde::Deserialize;
use serde_json::{Value, json};

use super::client_auth::find_client;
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

/// Returns the claims about the user that the granted scopes allow.
pub(super) fn claims(user: &User, granted: &ScopeAndAudience) -> Value {
    let profile = &user.profile;
    let name = Vec::from_iter([&profile.first_name, &profile.last_name].into_iter().flatten().cloned()).join(" ");
    let by_scope = [
        ("profile", "name", json!(Some(name).filter(|name| !name.is_empty()))),
        ("profile", "given_name", json!(profile.first_name)),
        ("profile", "family_name", json!(profile.last_name)),
        ("profile", "preferred_username", json!(user.username)),
        ("profile", "picture", json!(profile.avatar)),
        ("profile", "gender", json!(profile.gender)),
        ("profile", "birthdate", json!(profile.date_of_birth)),
        ("profile", "updated_at", json!(user.updated_at.timestamp())),
        ("email", "email", json!(user.email)),
        ("email", "email_verified", json!(user.email_verified)),
        ("phone", "phone_number", json!(profile.phone)),
        ("phone", "phone_number_verified", json!(profile.phone.as_ref().map(|_| false))),
    ];
    let allowed = by_scope.into_iter().filter(|(scope, _, value)| granted.has(scope) && !value.is_null());
    [("sub", json!(user.id))].into_iter().chain(allowed.map(|(_, name, value)| (name, value))).collect()
}

pub async fn userinfo(cx: &Context, access_token: &str) -> Result<Value> {
    require_on(&cx.app.settings)?;
    let token = read_signed(cx, access_token, Expiry::Enforce).await?;
    let caller = token_owner(cx, &token).await?;
    let scopes = token["scope"].as_str().unwrap_or_default().split(' ').map(str::to_owned).collect();
    let granted = ScopeAndAudience { scopes, resources: Vec::new() };
    if granted.has("openid") {
        Ok(claims(&caller.user, &granted))
    } else {
        Err(InsufficientScope.because("The token lacks the scope openid"))
    }
}

/// Returns the user and session behind a user's access token, if they and the token's client are still valid.
pub(super) async fn token_owner(cx: &Context, claims: &Value) -> Result<Caller> {
    let is_user_token = claims["type"] == oauth_claims::ACCESS || claims["type"] == oauth_claims::DELEGATED;
    let session_ref = SessionRef::deserialize(claims).ok().filter(|_| is_user_token).ok_or(Error::InvalidToken)?;
    current_caller(cx, session_ref, claims["client_id"].as_str()).await
}

/// Reads a session with its user and client, and checks that it is still valid.
pub(super) async fn current_caller(cx: &Context, session_ref: SessionRef, client_id: Option<&str>) -> Result<Caller> {
    let (records, client) =
        try_join!(SessionRecords::read(cx, session_ref), find_client(cx, client_id.unwrap_or_default()))?;
    records.check(cx, client.as_ref())
}
