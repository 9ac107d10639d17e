//! Part of rule 2 of [`crate::model::rules`], that nothing outlives what it depends on: the stack's earlier providers
//! and settings.
//!
//! The current providers and settings end the sessions that they do not allow. This record keeps those sessions ended
//! after a provider is added again, a domain stops being an SSO domain, or `REQUIRE_MFA` is lifted.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::model::{Email, Provider, RequireMfa, Time, User};

/// How long an entry is kept, which is as long as any session can last. A session that release 0.2.0 gave to a client
/// can last twice the longest `SESSION_LIFETIME`.
const KEPT_FOR: TimeDelta = TimeDelta::days(60);

/// The recent changes to the stack's providers and to `REQUIRE_MFA`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct StackHistory {
    /// Rises with each entry. An entry applies to the sign-ins that saw a lower epoch than its own.
    epoch: i64,
    /// `REQUIRE_MFA` as a function last saw it.
    require_mfa: Option<RequireMfa>,
    entries: Vec<Entry>,
}

#[derive(Clone, Serialize, Deserialize)]
struct Entry {
    epoch: i64,
    at: Time,
    change: Change,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Change {
    /// A provider was added, or its issuer changed. Earlier sign-ins under this name came through a different provider.
    ProviderAdded {
        name: String,
    },
    /// A provider's SSO domains changed. Until then, it was the only sign-in method at these domains, and served no
    /// others.
    ClaimEnded {
        name: String,
        domains: Vec<String>,
    },
    MfaRequired(RequireMfa),
}

impl StackHistory {
    pub fn epoch(&self) -> i64 {
        self.epoch
    }

    pub fn require_mfa(&self) -> RequireMfa {
        self.require_mfa.unwrap_or(RequireMfa::None)
    }

    pub fn note_require_mfa(&mut self, setting: RequireMfa, now: Time) {
        if setting.is_stricter_than(self.require_mfa()) {
            self.push(Change::MfaRequired(setting), now);
        }
        self.require_mfa = Some(setting);
    }

    /// Records that a provider has been added, replaced or removed.
    pub fn note_provider(&mut self, before: Option<&Provider>, after: Option<&Provider>, now: Time) {
        let has_same_issuer =
            |new: &&Provider| before.is_some_and(|old| old.kind == new.kind && old.issuer == new.issuer);
        if let Some(new) = after.filter(|new| !has_same_issuer(new)) {
            self.push(Change::ProviderAdded { name: new.name.clone() }, now);
        }
        if let Some(old) =
            before.filter(|old| !old.domains.is_empty() && after.is_none_or(|new| new.domains != old.domains))
        {
            self.push(Change::ClaimEnded { name: old.name.clone(), domains: old.domains.clone() }, now);
        }
    }

    fn push(&mut self, change: Change, now: Time) {
        // An older release drops this record when it changes a provider. Epochs follow the clock, so that they still
        // rise afterwards.
        self.epoch = now.timestamp_micros().max(self.epoch + 1);
        self.entries.retain(|entry| entry.change != change && now - entry.at < KEPT_FOR);
        self.entries.push(Entry { epoch: self.epoch, at: now, change });
    }

    fn since(&self, epoch: i64) -> impl Iterator<Item = &Change> {
        self.entries.iter().filter(move |entry| entry.epoch > epoch).map(|entry| &entry.change)
    }

    pub fn has_replaced_provider(&self, epoch: i64, provider: &str) -> bool {
        self.since(epoch).any(|change| matches!(change, Change::ProviderAdded { name } if name == provider))
    }

    /// Whether a sign-in that saw this epoch has since been ruled out, because its provider was replaced or because it
    /// broke the rule of a former SSO domain.
    pub fn has_ended_sign_in(&self, epoch: i64, email: &Email, provider: Option<&str>) -> bool {
        let breaks_sso_rule = |change: &Change| match change {
            Change::ClaimEnded { name, domains } => is_at_any(email, domains) != (provider == Some(name)),
            _ => false,
        };
        provider.is_some_and(|name| self.has_replaced_provider(epoch, name)) || self.since(epoch).any(breaks_sso_rule)
    }

    pub fn has_required_mfa_since(&self, epoch: i64, user: &User) -> bool {
        self.since(epoch).any(|change| matches!(change, Change::MfaRequired(setting) if setting.covers(user)))
    }

    /// Whether the email address's domain used to be an SSO domain.
    pub fn was_sso_domain(&self, email: &Email) -> bool {
        self.since(0).any(|change| matches!(change, Change::ClaimEnded { domains, .. } if is_at_any(email, domains)))
    }
}

fn is_at_any(email: &Email, domains: &[String]) -> bool {
    domains.iter().any(|domain| domain == email.domain())
}
