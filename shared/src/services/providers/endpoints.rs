//! A provider's endpoints, which come from its preset or from its discovery document.

use serde_json::Value;
use url::Url;

use super::presets;
use crate::model::{Error, Provider, ProviderKind, Result, is_loopback};
use crate::services::outbound::Outbound;

/// A provider's URLs, and the protocol options that it supports.
pub(super) struct Endpoints {
    pub authorize: Url,
    pub token: Url,
    pub keys: Option<Url>,
    pub userinfo: Option<Url>,
    pub takes_secret_in_form: bool,
    /// Whether the provider promises to send `iss` in every callback (RFC 9207).
    pub sends_iss_in_callback: bool,
}

impl Endpoints {
    pub async fn of(provider: &Provider, outbound: &Outbound<'_>) -> Result<Self> {
        let preset = presets::of(provider.kind);
        if let Some(pinned) = &preset.endpoints {
            return Ok(Self {
                authorize: resolve_url(provider, pinned.authorize)?,
                token: resolve_url(provider, pinned.token)?,
                keys: pinned.keys.map(|url| resolve_url(provider, url)).transpose()?,
                userinfo: pinned.userinfo.map(|url| resolve_url(provider, url)).transpose()?,
                takes_secret_in_form: preset.takes_secret_in_form,
                sends_iss_in_callback: false,
            });
        }
        let url = discovery_url(provider)?;
        let document = match outbound.cached(url.as_str()) {
            Some(document) => document,
            None => outbound.fetch(url.as_str(), |document| Self::read(provider, document).map(drop)).await?,
        };
        Self::read(provider, &document)
    }

    fn read(provider: &Provider, document: &Value) -> Result<Self> {
        let bad_document = |what: String| Error::provider_unavailable(format!("the discovery document {what}"));
        if provider.kind == ProviderKind::Oidc && document["issuer"].as_str() != provider.issuer.as_deref() {
            return Err(bad_document(format!("names the issuer {:.200}", document["issuer"].to_string())));
        }
        // A remote provider must not be able to make Postern call a loopback service, such as Lambda's runtime API.
        let is_allowed = |url: &Url| match is_loopback(url) {
            true => provider.loopback_origin().is_some(),
            false => url.scheme() == "https",
        };
        let endpoint = |name: &str| {
            let url = document[name].as_str().and_then(|url| Url::parse(url).ok());
            url.filter(is_allowed).ok_or_else(|| bad_document(format!("has no https URL as {name}")))
        };
        let methods = &document["token_endpoint_auth_methods_supported"];
        let lists = |method: &str| methods.as_array().is_some_and(|methods| methods.contains(&method.into()));
        Ok(Self {
            authorize: endpoint("authorization_endpoint")?,
            token: endpoint("token_endpoint")?,
            keys: Some(endpoint("jwks_uri")?),
            userinfo: endpoint("userinfo_endpoint").ok(),
            takes_secret_in_form: presets::of(provider.kind).takes_secret_in_form
                || (lists("client_secret_post") && !lists("client_secret_basic")),
            sends_iss_in_callback: document["authorization_response_iss_parameter_supported"] == true,
        })
    }
}

fn discovery_url(provider: &Provider) -> Result<Url> {
    let issuer = match provider.kind.home() {
        Some(home) if provider.kind == ProviderKind::Microsoft => format!("{home}/{}/v2.0", provider.tenant()),
        Some(home) => home.to_owned(),
        None => provider.issuer.clone().unwrap_or_default(),
    };
    resolve_url(provider, &format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/')))
}

/// Parses the URL. If the provider is a local emulator, the result is the same path at the emulator's origin.
fn resolve_url(provider: &Provider, address: &str) -> Result<Url> {
    let url = Url::parse(address).map_err(Error::internal)?;
    match provider.loopback_origin() {
        Some(origin) => Url::parse(&format!("{origin}{}", url.path())).map_err(Error::internal),
        None => Ok(url),
    }
}
