//! Token revocation (RFC 7009) and introspection (RFC 7662). Neither needs `token_type_hint`.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{AuthenticatedClient, Parameters, client_credentials, userinfo};
use crate::flows::sessions;
use crate::model::OauthCode::{InvalidClient, InvalidGrant};
use crate::model::{AuditEvent, Error, Result, SessionRef};
use crate::services::Context;
use crate::services::store::Transaction;
use crate::services::tokens::{Claims, Expiry, oauth_claims, read_client_refresh, read_signed, ticket};

/// The claims of the token that a client has presented, by the token's kind.
enum PresentedToken {
    Refresh(Claims),
    /// An access token from the client credentials grant.
    Machine(Value),
    /// A user's access token.
    Access(Value),
}

impl PresentedToken {
    /// Reads the `token` parameter. Returns `None` for an invalid token, or for one of another kind, such as an ID
    /// token.
    async fn read(cx: &Context, parameters: &Parameters, expiry: Expiry) -> Result<Option<Self>> {
        let token = parameters.required("token")?;
        if let Ok(claims) = read_client_refresh(cx, token, expiry) {
            return Ok(Some(Self::Refresh(claims)));
        }
        Ok(none_if_invalid(read_signed(cx, token, expiry).await)?.and_then(|claims| match claims["type"].as_str()? {
            oauth_claims::MACHINE => Some(Self::Machine(claims)),
            oauth_claims::DELEGATED | oauth_claims::ACCESS => Some(Self::Access(claims)),
            _ => None,
        }))
    }

    fn client_id(&self) -> Option<&str> {
        match self {
            Self::Refresh(claims) => claims.client_id.as_deref(),
            Self::Machine(claims) | Self::Access(claims) => claims["client_id"].as_str(),
        }
    }
}

fn none_if_invalid<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::InvalidToken | Error::TokenExpired | Error::UserInactive { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Revokes a token. A session's access token and its refresh token each end the whole session. An invalid token is not
/// an error.
pub async fn revoke(
    cx: &Context,
    AuthenticatedClient { client, .. }: &AuthenticatedClient,
    parameters: &Parameters,
) -> Result<()> {
    let Some(token) = PresentedToken::read(cx, parameters, Expiry::Ignore).await? else { return Ok(()) };
    if token.client_id() != Some(&client.id) {
        return Err(InvalidGrant.because("The token was not issued to this client"));
    }
    let session = match token {
        PresentedToken::Refresh(claims) => claims.session,
        PresentedToken::Access(claims) => SessionRef::deserialize(claims).map_err(Error::internal)?,
        PresentedToken::Machine(claims) => {
            let id = client_credentials::token_id(&claims)?;
            let revoked = cx.commit(Transaction::of(|tx| ticket::spend(&cx.app, id, tx, Error::InvalidToken))?).await;
            return none_if_invalid(revoked).map(drop);
        }
    };
    sessions::end(cx, session, AuditEvent::TokenRevoked).await
}

/// Says whether a token is still valid. A resource server may ask about any access token that it is shown, but only a
/// refresh token's own client may ask about that token.
pub async fn introspect(
    cx: &Context,
    AuthenticatedClient { client, .. }: &AuthenticatedClient,
    parameters: &Parameters,
) -> Result<Value> {
    if client.is_public {
        return Err(InvalidClient.because("Only a client with a secret may introspect"));
    }
    let description = match PresentedToken::read(cx, parameters, Expiry::Enforce).await? {
        Some(PresentedToken::Machine(claims)) => {
            none_if_invalid(client_credentials::token_owner(cx, &claims).await)?.map(|_| describe(&claims))
        }
        Some(PresentedToken::Access(claims)) => {
            none_if_invalid(userinfo::token_owner(cx, &claims).await)?.map(|_| describe(&claims))
        }
        Some(PresentedToken::Refresh(claims)) if claims.client_id.as_ref() == Some(&client.id) => {
            describe_refresh(cx, &claims).await?
        }
        Some(PresentedToken::Refresh(_)) | None => None,
    };
    Ok(description.unwrap_or(json!({"active": false})))
}

/// Describes a valid access token. The reply reveals nothing that the token itself does not.
fn describe(claims: &Value) -> Value {
    let names = ["type", "iss", "sub", "aud", "client_id", "scope", "iat", "exp", "jti"];
    let present = names.into_iter().filter_map(|name| Some((name, claims.get(name)?.clone())));
    [("active", json!(true)), ("token_type", json!("Bearer"))].into_iter().chain(present).collect()
}

async fn describe_refresh(cx: &Context, claims: &Claims) -> Result<Option<Value>> {
    let caller = none_if_invalid(userinfo::current_caller(cx, claims.session, claims.client_id.as_deref()).await)?;
    let usable = caller.filter(|caller| caller.session.accepts_refresh_token(claims.position, cx.now()));
    // The reply has no `aud` or `scope`, so that no resource server can mistake the token for an access token.
    Ok(usable
        .map(|caller| json!({"active": true, "sub": caller.user.id, "client_id": claims.client_id, "exp": claims.exp})))
}
