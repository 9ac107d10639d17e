//! A provider's word, on its way to being acted on.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::flows::identity_link::IdentityLink;
use crate::flows::sessions::FirstFactor;
use crate::model::rules::SignInRules;
use crate::model::{Email, Error, Identity, Provider, ProviderClaims, Result, Time};
use crate::services::Context;
use crate::services::providers::registry;
use crate::services::store::Transaction;
use crate::services::tokens::ticket;

/// Allows for the provider's clock, and for its consent page.
const ROUND_TRIP: TimeDelta = TimeDelta::minutes(1);

/// Only a provider's checked answer makes one.
#[derive(Clone, Serialize, Deserialize)]
pub struct VerifiedIdentity {
    #[serde(rename = "testimony")]
    pub(super) claims: ProviderClaims,
    pub(super) label: String,
    pub(super) at: Time,
    /// Its address was proved by a code of ours.
    pub(super) gave_code: bool,
    /// The nonce or ticket that it came with, if that has yet to be used up.
    pub(super) once: Option<Uuid>,
    /// The stack's epoch when the provider answered.
    #[serde(default)]
    stack_epoch: i64,
}

impl VerifiedIdentity {
    pub(super) async fn new(
        cx: &Context,
        provider: &Provider,
        claims: ProviderClaims,
        once: Option<Uuid>,
    ) -> Result<Self> {
        let stack_epoch = registry::rules(&cx.app).await?.history.epoch();
        Ok(Self { claims, label: provider.label.clone(), at: cx.now(), gave_code: false, once, stack_epoch })
    }

    /// Refuses an answer whose provider has been removed since, even if it has been added again.
    pub(super) fn require_current(&self, rules: &SignInRules) -> Result<()> {
        let name = &self.claims.identity.provider;
        let is_current =
            rules.providers.named(name).is_some() && !rules.history.has_replaced_provider(self.stack_epoch, name);
        if is_current { Ok(()) } else { Err(Error::InvalidChallenge) }
    }

    /// When the person authenticated at the provider, if it let them through without asking again.
    pub(super) fn authenticated_earlier(&self) -> Option<Time> {
        self.claims.authenticated_at.filter(|at| self.at - *at > ROUND_TRIP)
    }

    pub(super) fn identity(&self) -> &Identity {
        &self.claims.identity
    }

    pub(super) fn as_first_factor(&self) -> FirstFactor {
        FirstFactor::provider(&self.identity().provider, self.authenticated_earlier())
    }

    pub(super) fn link(&self) -> IdentityLink {
        IdentityLink { identity: self.claims.identity.clone(), label: self.label.clone() }
    }

    pub(super) fn proves(&self, email: &Email) -> bool {
        self.claims.proves_email && self.claims.identity.email.as_ref() == Some(email)
    }

    /// For putting into a ticket, which must work only once.
    pub(super) fn single_use(self) -> Self {
        Self { once: self.once.or_else(|| Some(Uuid::new_v4())), ..self }
    }

    pub(super) fn spend(&self, cx: &Context, tx: &mut Transaction) -> Result<()> {
        self.once.map_or(Ok(()), |id| ticket::spend(&cx.app, id, tx, Error::InvalidChallenge))
    }
}
