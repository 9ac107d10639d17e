//! Which client a request is from.

use super::{Parameters, clients, require_on, self_described};
use crate::model::OauthCode::{InvalidClient, InvalidRequest, UnauthorizedClient};
use crate::model::{GrantType, OauthClient, Result};
use crate::services::Context;
use crate::services::store::Stored;

/// The two halves of an `Authorization: Basic` header, decoded.
pub struct Basic {
    pub id: String,
    pub secret: String,
}

/// A client that has given its secret, or is public.
pub struct Requester(pub(super) OauthClient);

impl Requester {
    pub async fn authenticate(cx: &Context, basic: Option<Basic>, parameters: &Parameters) -> Result<Self> {
        require_on(&cx.app.settings)?;
        let in_form = (parameters.optional("client_id")?, parameters.optional("client_secret")?);
        let (id, secret) = match (&basic, in_form) {
            (Some(basic), (id, secret))
                if id.is_some_and(|id| id != basic.id) || secret.is_some_and(|secret| secret != basic.secret) =>
            {
                return Err(InvalidRequest.because("The header and the form have different credentials"));
            }
            (Some(basic), _) => (basic.id.as_str(), Some(basic.secret.as_str()).filter(|secret| !secret.is_empty())),
            (None, (Some(id), secret)) => (id, secret),
            (None, (None, _)) => {
                return Err(InvalidClient.because("The request names no client. Its body must be form-encoded"));
            }
        };
        let holds =
            |client: &OauthClient| secret.map_or(client.is_public, |secret| clients::is_secret_of(cx, client, secret));
        let client = known(cx, id).await?.filter(holds);
        let client =
            client.ok_or_else(|| InvalidClient.because("The client is unknown, or its secret is missing or wrong"))?;
        cx.acting_client.get_or_init(|| client.id.clone());
        Ok(Self(client))
    }
}

pub(super) async fn known(cx: &Context, id: &str) -> Result<Option<OauthClient>> {
    match self_described::outline(cx, id) {
        Some(client) => Ok(Some(client)),
        None => Ok(clients::by_id(cx, id).await?.map(Stored::into_inner)),
    }
}

pub(super) fn require_grant(client: &OauthClient, grant: GrantType) -> Result<()> {
    if client.has(grant) {
        Ok(())
    } else {
        Err(UnauthorizedClient.because(format!("This client may not use {}", grant.name())))
    }
}
