//! Postern's client for an upstream provider. One type serves every kind of provider.

use serde_json::Value;

use super::endpoints::Endpoints;
use super::{claims, id_token, registry, secret};
use crate::model::{ClientCredentials, Error, Provider, ProviderClaims, ProviderKind, Result};
use crate::services::Context;
use crate::services::outbound::Outbound;
use crate::services::vault::same;

/// A provider, with Postern's credentials for it. Its methods for the authorization code flow are in `code_flow.rs`.
pub(crate) struct ProviderClient<'a> {
    pub provider: Provider,
    pub(super) credentials: ClientCredentials,
    pub(super) outbound: Outbound<'a>,
}

impl<'a> ProviderClient<'a> {
    pub fn new(cx: &'a Context, provider: Provider, credentials: ClientCredentials) -> Self {
        Self { provider, credentials, outbound: Outbound::new(cx) }
    }

    pub async fn named(cx: &'a Context, name: &str) -> Result<Self> {
        let (provider, credentials) = registry::provider(&cx.app, name).await?;
        Ok(Self::new(cx, provider, credentials))
    }

    /// Checks what can be checked before anyone signs in: that the client secret can be produced, and that discovery
    /// works.
    pub async fn check(&self) -> Result<()> {
        secret::text(&self.credentials, self.outbound.cx.now())?;
        // Only a generic OIDC provider depends on an issuer that the operator could have mistyped.
        if self.provider.kind.home().is_none() {
            self.endpoints().await?;
        }
        Ok(())
    }

    /// Verifies an ID token that one of the operator's apps obtained from the provider itself, and returns its claims.
    pub async fn read_id_token(&self, token: &str, nonce: &str) -> Result<ProviderClaims> {
        let endpoints = self.endpoints().await?;
        let client_ids = self.credentials.audiences.iter().chain([&self.credentials.id]).map(String::as_str);
        let claims = self.verify(&endpoints, token, &Vec::from_iter(client_ids)).await?;
        let advice = "The ID token has another nonce. Give the provider the hex SHA-256 of ours: `hashed_nonce`.";
        require_nonce(&claims, nonce).map_err(|cause| Error::ProviderRefused { advice, cause: cause.into() })?;
        claims::read(&self.provider, &claims)
    }

    pub(super) async fn endpoints(&self) -> Result<Endpoints> {
        Endpoints::of(&self.provider, &self.outbound).await
    }

    /// Verifies an ID token, and that a Microsoft key may sign for its tenant. The caller checks the issuer and nonce.
    pub(super) async fn verify(&self, endpoints: &Endpoints, token: &str, audiences: &[&str]) -> Result<Value> {
        let keys =
            endpoints.keys.as_ref().ok_or_else(|| Error::field("id_token", "This provider issues no ID tokens"))?;
        let id_token::Verified { claims, key_issuer } =
            id_token::verify(&self.outbound, keys, token, audiences).await?;
        if let Some(allowed) = key_issuer.filter(|_| self.provider.kind == ProviderKind::Microsoft) {
            let text = |name: &str| claims[name].as_str().unwrap_or_default();
            if allowed.replace("{tenantid}", text("tid")) != text("iss") {
                return Err(Error::provider_refused("the ID token's key is another tenant's"));
            }
        }
        Ok(claims)
    }
}

pub(super) fn require_nonce(claims: &Value, nonce: &str) -> Result<(), &'static str> {
    let is_expected = claims["nonce"].as_str().is_some_and(|claimed| same(claimed.as_bytes(), nonce.as_bytes()));
    if is_expected { Ok(()) } else { Err("the ID token's nonce is not the one that we gave") }
}
