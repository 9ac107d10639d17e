//! A user's account at a provider.

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::{Email, Profile, Time};

/// Known by its issuer and subject, and never by its address, which can change hands.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Identity {
    pub issuer: String,
    pub subject: String,
    /// The name of the provider that it last came through.
    pub provider: String,
    /// As the provider last gave it, so that its user can tell two apart.
    pub email: Option<Email>,
    pub linked_at: Option<Time>,
    pub last_used_at: Option<Time>,
}

impl Identity {
    pub fn new(provider: &str, issuer: &str, subject: &str) -> Self {
        let (provider, issuer, subject) = (provider.to_owned(), issuer.to_owned(), subject.to_owned());
        Self { issuer, subject, provider, email: None, linked_at: None, last_used_at: None }
    }

    /// Of one length, and safe in a key or a path.
    pub fn id(&self) -> String {
        let Self { issuer, subject, .. } = self;
        hex::encode(digest(&SHA256, format!("{} {issuer}{subject}", issuer.len()).as_bytes()))
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        (&self.issuer, &self.subject) == (&other.issuer, &other.subject)
    }
}

/// What a provider has said of someone, once that has been checked to come from it.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ProviderClaims {
    pub identity: Identity,
    /// Whether the provider has verified the identity's address, and is trusted to.
    pub proves_email: bool,
    pub profile: Profile,
    pub username: Option<String>,
    /// Its `auth_time`. A provider that gives none is taken to have just authenticated the person.
    pub authenticated_at: Option<Time>,
}
