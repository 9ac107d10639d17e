//! Where a provider is reached, and what it may call itself.

use serde_json::Value;
use url::Url;

use super::presets;
use crate::model::{Error, Provider, ProviderKind, Result, is_loopback};
use crate::services::outbound::Outbound;

pub(super) struct Endpoints {
    pub authorize: Url,
    pub token: Url,
    pub keys: Option<Url>,
    pub userinfo: Option<Url>,
    pub takes_secret_in_form: bool,
    /// It promises `iss` in every callback (RFC 9207).
    pub names_itself: bool,
}

impl Endpoints {
    pub async fn of(provider: &Provider, outbound: &Outbound<'_>) -> Result<Self> {
        let preset = presets::of(provider.kind);
        if let Some(pinned) = &preset.endpoints {
            return Ok(Self {
                authorize: located(provider, pinned.authorize)?,
                token: located(provider, pinned.token)?,
                keys: pinned.keys.map(|url| located(provider, url)).transpose()?,
                userinfo: pinned.userinfo.map(|url| located(provider, url)).transpose()?,
                takes_secret_in_form: preset.takes_secret_in_form,
                names_itself: false,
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
        let fault = |what: String| Error::provider_unavailable(format!("the discovery document {what}"));
        if provider.kind == ProviderKind::Oidc && document["issuer"].as_str() != provider.issuer.as_deref() {
            return Err(fault(format!("names the issuer {:.200}", document["issuer"].to_string())));
        }
        // A provider elsewhere must not have us call what listens on this machine, such as Lambda's own API.
        let is_allowed = |url: &Url| match is_loopback(url) {
            true => provider.loopback_origin().is_some(),
            false => url.scheme() == "https",
        };
        let endpoint = |name: &str| {
            let url = document[name].as_str().and_then(|url| Url::parse(url).ok());
            url.filter(is_allowed).ok_or_else(|| fault(format!("has no https address as {name}")))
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
            names_itself: document["authorization_response_iss_parameter_supported"] == true,
        })
    }
}

fn discovery_url(provider: &Provider) -> Result<Url> {
    let issuer = match provider.kind.home() {
        Some(home) if provider.kind == ProviderKind::Microsoft => format!("{home}/{}/v2.0", provider.tenant()),
        Some(home) => home.to_owned(),
        None => provider.issuer.clone().unwrap_or_default(),
    };
    located(provider, &format!("{}/.well-known/openid-configuration", issuer.trim_end_matches('/')))
}

/// The address itself, or its path at the provider's stand-in.
fn located(provider: &Provider, address: &str) -> Result<Url> {
    let url = Url::parse(address).map_err(Error::internal)?;
    match provider.loopback_origin() {
        Some(origin) => Url::parse(&format!("{origin}{}", url.path())).map_err(Error::internal),
        None => Ok(url),
    }
}
