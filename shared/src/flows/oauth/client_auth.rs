//! Authenticating the OAuth client that makes a request.

use super::{Parameters, clients, metadata_documents, require_on};
use crate::model::OauthCode::{InvalidClient, InvalidRequest, UnauthorizedClient};
use crate::model::{GrantType, OauthClient, Result};
use crate::services::Context;
use crate::services::store::Stored;
use crate::services::tokens::Signer;

/// The two halves of an `Authorization: Basic` header, decoded.
pub struct BasicCredentials {
    pub id: String,
    pub secret: String,
}

/// A client that has given its secret, or is public.
pub struct AuthenticatedClient {
    pub(super) client: OauthClient,
    /// Set for the client credentials grant, which needs no other read, so the signer is loaded with the client.
    pub(super) signer: Option<Signer>,
}

impl AuthenticatedClient {
    pub async fn authenticate(cx: &Context, basic: Option<BasicCredentials>, parameters: &Parameters) -> Result<Self> {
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
        let is_authenticated =
            |client: &OauthClient| secret.map_or(client.is_public, |secret| clients::is_secret_of(cx, client, secret));
        let is_client_credentials = parameters.optional("grant_type") == Ok(Some(GrantType::ClientCredentials.name()));
        let (client, signer) = match clients::key_for(id).filter(|_| is_client_credentials) {
            Some(key) => {
                let (signer, mut items) = Signer::load_with(cx, std::slice::from_ref(&key)).await?;
                (items.take(&key)?.map(Stored::into_inner), Some(signer))
            }
            None => (find_client(cx, id).await?, None),
        };
        let client = client
            .filter(is_authenticated)
            .ok_or_else(|| InvalidClient.because("The client is unknown, or its secret is missing or wrong"))?;
        cx.attribution.client_id.get_or_init(|| client.id.clone());
        Ok(Self { client, signer })
    }
}

/// Finds a client by its id. For the URL of a metadata document, it returns an outline and fetches nothing.
pub(super) async fn find_client(cx: &Context, id: &str) -> Result<Option<OauthClient>> {
    match metadata_documents::outline(cx, id) {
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
