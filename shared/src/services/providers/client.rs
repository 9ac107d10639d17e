//! One client for every kind of provider.

use super::endpoints::Endpoints;
use super::outbound::Outbound;
use super::secret;
use crate::model::{ClientCredentials, Provider, Result};
use crate::services::Context;

pub(crate) struct Client<'a> {
    pub provider: Provider,
    credentials: ClientCredentials,
    outbound: Outbound<'a>,
}

impl<'a> Client<'a> {
    pub fn new(cx: &'a Context, provider: Provider, credentials: ClientCredentials) -> Self {
        Self { provider, credentials, outbound: Outbound::new(cx) }
    }

    /// What can be checked before anyone signs in: that a secret can be made, and the provider be found.
    pub async fn check(&self) -> Result<()> {
        secret::text(&self.credentials, self.outbound.cx.now())?;
        // Only with its own issuer can a provider be mistyped.
        if self.provider.kind.home().is_none() {
            Endpoints::of(&self.provider, &self.outbound).await?;
        }
        Ok(())
    }
}
