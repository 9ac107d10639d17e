//! Revoking a token (RFC 7009), and asking whether one still stands (RFC 7662). Neither needs a hint of its kind.

use serde::Deserialize;
use serde_json::{Value, json};

use super::{AuthenticatedClient, Parameters, client_credentials, userinfo};
use crate::flows::sessions;
use crate::model::OauthCode::{InvalidClient, InvalidGrant};
use crate::model::{AuditEvent, Error, Result, SessionRef};
use crate::services::Context;
use crate::services::store::Transaction;
use crate::services::tokens::{Claims, Expiry, oauth_claims, read_client_refresh, read_signed, ticket};

enum Presented {
    Refresh(Claims),
    Machine(Value),
    /// An access token of a user's.
    Access(Value),
}

impl Presented {
    /// `None` for anything else, such as an ID token.
    async fn read(cx: &Context, parameters: &Parameters, expiry: Expiry) -> Result<Option<Self>> {
        let token = parameters.required("token")?;
        if let Ok(claims) = read_client_refresh(cx, token, expiry) {
            return Ok(Some(Self::Refresh(claims)));
        }
        Ok(unless_dead(read_signed(cx, token, expiry).await)?.and_then(|claims| match claims["type"].as_str()? {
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

fn unless_dead<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::InvalidToken | Error::TokenExpired | Error::UserInactive { .. }) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// Either token of a session ends the session. What is not a token is no error.
pub async fn revoke(
    cx: &Context,
    AuthenticatedClient { client, .. }: &AuthenticatedClient,
    parameters: &Parameters,
) -> Result<()> {
    let Some(token) = Presented::read(cx, parameters, Expiry::Ignore).await? else { return Ok(()) };
    if token.client_id() != Some(&client.id) {
        return Err(InvalidGrant.because("The token was not issued to this client"));
    }
    let session = match token {
        Presented::Refresh(claims) => claims.session,
        Presented::Access(claims) => SessionRef::deserialize(claims).map_err(Error::internal)?,
        Presented::Machine(claims) => {
            let id = client_credentials::token_id(&claims)?;
            let revoked = cx.commit(Transaction::of(|tx| ticket::spend(&cx.app, id, tx, Error::InvalidToken))?).await;
            return unless_dead(revoked).map(drop);
        }
    };
    sessions::end(cx, session, AuditEvent::TokenRevoked).await
}

/// A resource server may ask about any access token that it is shown. A refresh token is its own client's affair.
pub async fn introspect(
    cx: &Context,
    AuthenticatedClient { client, .. }: &AuthenticatedClient,
    parameters: &Parameters,
) -> Result<Value> {
    if client.is_public {
        return Err(InvalidClient.because("Only a client with a secret may introspect"));
    }
    let said = match Presented::read(cx, parameters, Expiry::Enforce).await? {
        Some(Presented::Machine(claims)) => {
            unless_dead(client_credentials::token_owner(cx, &claims).await)?.map(|_| describe(&claims))
        }
        Some(Presented::Access(claims)) => {
            unless_dead(userinfo::token_owner(cx, &claims).await)?.map(|_| describe(&claims))
        }
        Some(Presented::Refresh(claims)) if claims.client_id.as_ref() == Some(&client.id) => {
            describe_refresh(cx, &claims).await?
        }
        Some(Presented::Refresh(_)) | None => None,
    };
    Ok(said.unwrap_or(json!({"active": false})))
}

/// It tells the caller nothing that the token does not.
fn describe(claims: &Value) -> Value {
    let names = ["type", "iss", "sub", "aud", "client_id", "scope", "iat", "exp", "jti"];
    let present = names.into_iter().filter_map(|name| Some((name, claims.get(name)?.clone())));
    [("active", json!(true)), ("token_type", json!("Bearer"))].into_iter().chain(present).collect()
}

async fn describe_refresh(cx: &Context, claims: &Claims) -> Result<Option<Value>> {
    let caller = unless_dead(userinfo::current_caller(cx, claims.session, claims.client_id.as_deref()).await)?;
    let usable = caller.filter(|caller| caller.session.accepts_refresh_token(claims.position, cx.now()));
    // It has no `aud` or `scope`, so that no resource server can take it for an access token.
    Ok(usable
        .map(|caller| json!({"active": true, "sub": caller.user.id, "client_id": claims.client_id, "exp": claims.exp})))
}
