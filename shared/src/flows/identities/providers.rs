//! Listing, adding and removing the identity providers that the operator has configured.

use crate::model::{AuditEvent, ClientCredentials, Error, Provider, ProviderList, Result};
use crate::services::Context;
use crate::services::providers::ProviderClient;
use crate::services::providers::registry::{self, Edit};
use crate::services::store::retry_if_stale;

/// Every sign-in reads the list of providers, so a longer list makes each one cost more.
const MAX_PROVIDERS: usize = 50;
const MAX_DOMAINS: usize = 20;

pub async fn list(cx: &Context) -> Result<ProviderList> {
    registry::providers(&cx.app).await
}

pub async fn credentials(cx: &Context, name: &str) -> Result<ClientCredentials> {
    Ok(registry::provider(&cx.app, name).await?.1)
}

pub fn start_url(cx: &Context, name: &str) -> String {
    format!("{}/auth/providers/{name}/start", cx.site_url())
}

/// The redirect URI that the operator registers with the provider.
pub fn callback_url(cx: &Context, name: &str) -> String {
    format!("{}/auth/providers/{name}/callback", cx.site_url())
}

/// What [`add`] does if a provider of that name already exists.
#[derive(Clone, Copy, PartialEq)]
pub enum IfPresent {
    Refuse,
    Replace,
}

/// Validates a provider's configuration. It fetches an `oidc` provider's discovery document, so that a mistyped issuer
/// is found now.
pub async fn check(cx: &Context, provider: &Provider, credentials: &ClientCredentials) -> Result<()> {
    provider.check()?;
    ProviderClient::new(cx, provider.clone(), credentials.clone()).check().await
}

pub async fn add(
    cx: &Context,
    provider: &Provider,
    credentials: &ClientCredentials,
    if_present: IfPresent,
) -> Result<()> {
    provider.check()?;
    retry_if_stale(|| async {
        let edit = Edit::begin(&cx.app).await?;
        if edit.rules.providers.named(&provider.name).is_some() && if_present == IfPresent::Refuse {
            return Err(Error::field(
                "name",
                format!("there is a provider {} already. --replace replaces it", provider.name),
            ));
        }
        check_limits_and_domains(&edit.rules.providers, provider)?;
        cx.commit(edit.put(&cx.app, provider, credentials)?).await
    })
    .await?;
    cx.audit_with(AuditEvent::ProviderAdded, None, Some(&provider.name)).await;
    Ok(())
}

/// Checks the limits on providers and SSO domains, and that no other provider has one of this provider's domains.
fn check_limits_and_domains(directory: &ProviderList, provider: &Provider) -> Result<()> {
    let others: Vec<_> = directory.0.iter().filter(|other| other.name != provider.name).collect();
    if others.len() >= MAX_PROVIDERS || provider.domains.len() > MAX_DOMAINS {
        return Err(Error::field(
            "name",
            format!("a stack may have at most {MAX_PROVIDERS} providers, each with at most {MAX_DOMAINS} domains"),
        ));
    }
    for domain in &provider.domains {
        if let Some(owner) = others.iter().find(|other| other.domains.contains(domain)) {
            return Err(Error::field("domain", format!("{} has claimed {domain} already", owner.name)));
        }
    }
    Ok(())
}

/// Removes a provider, which ends the sessions that were opened through it. Users keep their identities, which work
/// again under any provider with the same issuer.
pub async fn remove(cx: &Context, name: &str) -> Result<()> {
    retry_if_stale(|| async {
        let edit = Edit::begin(&cx.app).await?;
        edit.rules.providers.named(name).ok_or(Error::NotFound)?;
        cx.commit(edit.remove(&cx.app, name)?).await
    })
    .await?;
    cx.audit_with(AuditEvent::ProviderRemoved, None, Some(name)).await;
    Ok(())
}
