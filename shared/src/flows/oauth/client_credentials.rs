//! The client credentials grant, which issues machine tokens to a service that acts for itself. Nothing is stored for
//! such a token until it is revoked.

use futures_util::try_join;
use serde_json::Value;
use uuid::Uuid;

use super::{Parameters, Tokens, client_session, clients, scopes};
use crate::flows::accounts::admin;
use crate::flows::caller::Caller;
use crate::model::rules::ClientRight;
use crate::model::{ADMIN_SCOPE, Error, GrantType, OauthClient, Result, ScopeAndAudience};
use crate::services::Context;
use crate::services::tokens::oauth_claims::{MACHINE, usual_audience};
use crate::services::tokens::{Expiry, Signer, read_signed, ticket};

pub(super) async fn issue(
    cx: &Context,
    client: &OauthClient,
    signer: Option<Signer>,
    parameters: &Parameters,
) -> Result<Tokens> {
    let granted = scopes::for_machine(cx, client, parameters)?;
    let expires_in = client_session::access_secs(cx);
    let signer = match signer {
        Some(loaded) => loaded,
        None => Signer::load_with(cx, &[]).await?.0,
    };
    let access_token = signer.machine(cx, client, &granted, expires_in)?;
    Ok(Tokens { access_token, expires_in, scope: granted.scope(), refresh_token: None, id_token: None })
}

pub(super) fn token_id(claims: &Value) -> Result<Uuid> {
    claims["jti"].as_str().and_then(|id| id.parse().ok()).ok_or(Error::InvalidToken)
}

/// Returns a machine token's client. It fails if the token has been revoked, or if the client has been removed or has
/// lost a right that the token uses.
pub(super) async fn token_owner(cx: &Context, claims: &Value) -> Result<OauthClient> {
    let client = client_of(cx, claims).await?;
    require_rights_kept(cx, &client, claims).map(|()| client)
}

fn require_rights_kept(cx: &Context, client: &OauthClient, claims: &Value) -> Result<()> {
    let rights = Vec::from_iter(ClientRight::needed_for(&scope_and_audience_of(cx, claims)));
    if client.has_kept(&rights, revision_of(claims)) { Ok(()) } else { Err(Error::InvalidToken) }
}

fn revision_of(claims: &Value) -> u32 {
    claims["client_revision"].as_u64().and_then(|revision| revision.try_into().ok()).unwrap_or(0)
}

fn scope_and_audience_of(cx: &Context, claims: &Value) -> ScopeAndAudience {
    let scopes = claims["scope"].as_str().unwrap_or_default().split_ascii_whitespace();
    let audiences = claims["aud"].as_array().map_or(std::slice::from_ref(&claims["aud"]), Vec::as_slice);
    let resources = audiences.iter().filter_map(Value::as_str).filter(|audience| *audience != usual_audience(cx));
    ScopeAndAudience { scopes: scopes.map(str::to_owned).collect(), resources: resources.map(str::to_owned).collect() }
}

/// Reads a machine token's client, and checks all that [`token_owner`] does except the token's scopes and resources.
async fn client_of(cx: &Context, claims: &Value) -> Result<OauthClient> {
    let id = claims["client_id"].as_str().unwrap_or_default();
    let (client, is_revoked) = try_join!(clients::by_id(cx, id), ticket::is_spent(&cx.app, token_id(claims)?))?;
    let grant = [ClientRight::Grant(GrantType::ClientCredentials)];
    let client = client.filter(|client| {
        client.has_kept(&grant, revision_of(claims)) && claims["epoch"] == client.epoch && !is_revoked
    });
    Ok(client.ok_or(Error::InvalidToken)?.into_inner())
}

/// Authenticates a request to the admin API, by an admin's access token or by a machine token with the admin scope.
/// Returns `None` for a machine token, which has no user.
pub async fn authenticate_admin(cx: &Context, token: &str) -> Result<Option<Caller>> {
    let refusal = match admin::authenticate(cx, token).await {
        Err(refusal @ Error::InvalidToken) if super::require_on(&cx.app.settings).is_ok() => refusal,
        outcome => return outcome.map(Some),
    };
    let claims = read_signed(cx, token, Expiry::Enforce).await?;
    if claims["type"] != MACHINE || claims["aud"] != usual_audience(cx) {
        return Err(refusal);
    }
    let (client, granted) = (client_of(cx, &claims).await?, scope_and_audience_of(cx, &claims));
    // As with an admin's role, taking the scope away takes effect at once.
    let is_allowed = granted.has(ADMIN_SCOPE) && client.scopes.iter().any(|scope| scope == ADMIN_SCOPE);
    cx.attribution.client_id.get_or_init(|| client.id.clone());
    if !is_allowed {
        return Err(Error::Forbidden);
    }
    require_rights_kept(cx, &client, &claims).map(|()| None)
}
