//! An identity that a provider has verified, and that has yet to be used to sign in, link or reauthenticate.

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

/// An `auth_time` up to this old counts as just now. This allows for clock skew, and for the provider's consent page.
const AUTH_TIME_LEEWAY: TimeDelta = TimeDelta::minutes(1);

/// A provider's claims about a person. One is made only from an answer that has been checked to come from the provider.
#[derive(Clone, Serialize, Deserialize)]
pub struct VerifiedIdentity {
    #[serde(rename = "testimony")]
    pub(super) claims: ProviderClaims,
    /// The provider's display name.
    pub(super) label: String,
    /// When Postern checked the provider's answer.
    pub(super) at: Time,
    /// The person has proved the email address with a code that Postern emailed.
    #[serde(rename = "gave_code")]
    pub(super) proved_by_emailed_code: bool,
    /// The id of the nonce or ticket that carried this identity, if that has yet to be spent.
    #[serde(rename = "once")]
    pub(super) ticket_to_spend: Option<Uuid>,
    /// The stack's epoch when the provider answered.
    #[serde(default)]
    stack_epoch: i64,
}

impl VerifiedIdentity {
    pub(super) async fn new(
        cx: &Context,
        provider: &Provider,
        claims: ProviderClaims,
        ticket_to_spend: Option<Uuid>,
    ) -> Result<Self> {
        let stack_epoch = registry::rules(&cx.app).await?.history.epoch();
        Ok(Self {
            claims,
            label: provider.label.clone(),
            at: cx.now(),
            proved_by_emailed_code: false,
            ticket_to_spend,
            stack_epoch,
        })
    }

    /// Refuses an answer whose provider has been removed since, even if it has been added again.
    pub(super) fn require_current(&self, rules: &SignInRules) -> Result<()> {
        let name = &self.claims.identity.provider;
        let is_current =
            rules.providers.named(name).is_some() && !rules.history.has_replaced_provider(self.stack_epoch, name);
        if is_current { Ok(()) } else { Err(Error::InvalidChallenge) }
    }

    /// When the person authenticated at the provider, if it relied on an earlier sign-in and did not ask them again.
    pub(super) fn authenticated_earlier(&self) -> Option<Time> {
        self.claims.authenticated_at.filter(|at| self.at - *at > AUTH_TIME_LEEWAY)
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

    /// Whether this is the identity's email address, and a trusted provider or an emailed code has proved it.
    pub(super) fn proves(&self, email: &Email) -> bool {
        self.claims.proves_email && self.claims.identity.email.as_ref() == Some(email)
    }

    /// Gives the identity an id to spend, if it has none, so that a ticket which carries it works only once.
    pub(super) fn single_use(self) -> Self {
        Self { ticket_to_spend: self.ticket_to_spend.or_else(|| Some(Uuid::new_v4())), ..self }
    }

    /// Spends the nonce or ticket that carried this identity, if any. The transaction fails if that was spent before.
    pub(super) fn spend(&self, cx: &Context, tx: &mut Transaction) -> Result<()> {
        self.ticket_to_spend.map_or(Ok(()), |id| ticket::spend(&cx.app, id, tx, Error::InvalidChallenge))
    }
}
