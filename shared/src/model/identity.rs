//! A user's account at a provider.

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};

use super::{Email, Profile, Time};

/// A user's account at a provider. It is identified by its issuer and subject, and never by its email address, which
/// can pass to someone else.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Identity {
    pub issuer: String,
    pub subject: String,
    /// The name of the provider through which the identity last signed in.
    pub provider: String,
    /// The email address that the provider last gave, so that the user can tell two identities apart.
    pub email: Option<Email>,
    pub linked_at: Option<Time>,
    pub last_used_at: Option<Time>,
}

impl Identity {
    pub fn new(provider: &str, issuer: &str, subject: &str) -> Self {
        let (provider, issuer, subject) = (provider.to_owned(), issuer.to_owned(), subject.to_owned());
        Self { issuer, subject, provider, email: None, linked_at: None, last_used_at: None }
    }

    /// A digest of the issuer and subject. It has a fixed length, and is safe in a key or a URL path.
    pub fn id(&self) -> String {
        let Self { issuer, subject, .. } = self;
        hex::encode(digest(&SHA256, format!("{} {issuer}{subject}", issuer.len()).as_bytes()))
    }

    pub(crate) fn is(&self, other: &Self) -> bool {
        (&self.issuer, &self.subject) == (&other.issuer, &other.subject)
    }
}

/// A provider's claims about a person, after Postern has verified that they come from that provider.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ProviderClaims {
    pub identity: Identity,
    /// Whether the identity's email address is proved: a provider that is trusted to verify it has done so, or the
    /// person has since entered an emailed code.
    pub proves_email: bool,
    pub profile: Profile,
    pub username: Option<String>,
    /// The `auth_time` claim. A provider that gives none is taken to have just authenticated the person.
    pub authenticated_at: Option<Time>,
}
