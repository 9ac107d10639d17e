//! The token endpoint.

use super::client_auth::require_grant;
use super::{AuthenticatedClient, Parameters, client_credentials, client_session, code, device};
use crate::model::OauthCode::UnsupportedGrantType;
use crate::model::{GrantType, Result};
use crate::services::Context;

/// The token endpoint's successful response.
pub struct Tokens {
    pub access_token: String,
    pub expires_in: i64,
    pub scope: String,
    pub refresh_token: Option<String>,
    pub id_token: Option<String>,
}

pub async fn token(
    cx: &Context,
    AuthenticatedClient { client, signer }: &AuthenticatedClient,
    parameters: &Parameters,
) -> Result<Tokens> {
    let grant_name = parameters.required("grant_type")?;
    let grant = GrantType::ALL.into_iter().find(|grant| grant.name() == grant_name);
    let grant =
        grant.ok_or_else(|| UnsupportedGrantType.because("See grant_types_supported in the discovery document"))?;
    require_grant(client, grant)?;
    match grant {
        GrantType::AuthorizationCode => code::redeem(cx, client, parameters).await,
        GrantType::RefreshToken => client_session::refresh(cx, client, parameters).await,
        GrantType::ClientCredentials => client_credentials::issue(cx, client, signer.clone(), parameters).await,
        GrantType::DeviceCode => device::poll(cx, client, parameters).await,
    }
}
