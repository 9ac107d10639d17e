//! The team's list of providers.

use crate::model::{AuditEvent, ClientCredentials, Error, Provider, ProviderList, Result};
use crate::services::Context;
use crate::services::providers::ProviderClient;
use crate::services::providers::registry::{self, Edit};
use crate::services::store::retry_if_stale;

/// Every sign-in reads the directory, and pays for its size.
const MAX_PROVIDERS: usize = 50;
const MAX_DOMAINS: usize = 20;

pub async fn directory(cx: &Context) -> Result<ProviderList> {
    registry::providers(&cx.app).await
}

pub async fn credentials(cx: &Context, name: &str) -> Result<ClientCredentials> {
    Ok(registry::provider(&cx.app, name).await?.1)
}

pub fn start_url(cx: &Context, name: &str) -> String {
    format!("{}/auth/providers/{name}/start", cx.site_url())
}

/// What the team registers with the provider.
pub fn callback_url(cx: &Context, name: &str) -> String {
    format!("{}/auth/providers/{name}/callback", cx.site_url())
}

/// What to do if a provider has the name already.
#[derive(Clone, Copy, PartialEq)]
pub enum IfPresent {
    Refuse,
    Replace,
}

/// Asks an `oidc` provider for its discovery document, so that a mistyped issuer is found now.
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
        require_room(&edit.rules.providers, provider)?;
        cx.commit(edit.put(&cx.app, provider, credentials)?).await
    })
    .await?;
    cx.audit_with(AuditEvent::ProviderAdded, None, Some(&provider.name)).await;
    Ok(())
}

fn require_room(directory: &ProviderList, provider: &Provider) -> Result<()> {
    let others: Vec<_> = directory.0.iter().filter(|other| other.name != provider.name).collect();
    if others.len() >= MAX_PROVIDERS || provider.domains.len() > MAX_DOMAINS {
        return Err(Error::field(
            "name",
            format!("there may be {MAX_PROVIDERS} providers, with {MAX_DOMAINS} domains each"),
        ));
    }
    for domain in &provider.domains {
        if let Some(rival) = others.iter().find(|other| other.domains.contains(domain)) {
            return Err(Error::field("domain", format!("{} has claimed {domain} already", rival.name)));
        }
    }
    Ok(())
}

/// Ends the sessions that came through it. Its identities stay with their users, and work again under any provider with the same issuer.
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
