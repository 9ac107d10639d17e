//! What a user lets a client do.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{GrantType, Time};

/// What a token is good for, and where.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Reach {
    pub scopes: Vec<String>,
    /// The audiences that were asked for (RFC 8707). With none, a token has its usual one.
    pub resources: Vec<String>,
}

impl Reach {
    pub fn has(&self, scope: &str) -> bool {
        self.scopes.iter().any(|own| own == scope)
    }

    pub(crate) fn covers(&self, other: &Self) -> bool {
        other.scopes.iter().all(|scope| self.has(scope))
            && other.resources.iter().all(|one| self.resources.contains(one))
    }

    /// All that either has.
    pub(crate) fn with(&self, other: Self) -> Self {
        let mut both = self.clone();
        both.scopes.extend(other.scopes.into_iter().filter(|scope| !self.has(scope)));
        both.resources.extend(other.resources.into_iter().filter(|resource| !self.resources.contains(resource)));
        both
    }

    /// As `scope` has them.
    pub fn scope(&self) -> String {
        self.scopes.join(" ")
    }
}

/// What marks a session as a client's.
#[derive(Clone, Serialize, Deserialize)]
pub struct Delegation {
    pub client_id: String,
    pub client_name: String,
    pub reach: Reach,
    /// The consent that it lasts no longer than. `None` for a first party, which needs none.
    pub(crate) consent: Option<Uuid>,
    /// When the user signed in on the pages.
    pub(crate) auth_time: Time,
    /// The grant that opened the session, and the client's revision then. Release 0.2.0 stored neither.
    pub(crate) grant: Option<GrantType>,
    #[serde(default)]
    pub(crate) client_revision: u32,
}

impl Delegation {
    /// Whether its access tokens are as good as a login's. One for a resource is handed to that resource, which must
    /// not gain the account by it.
    pub(crate) fn opens_account(&self) -> bool {
        self.consent.is_none() && self.reach.resources.is_empty()
    }
}

/// All that a user has allowed one third party.
#[derive(Clone, Serialize, Deserialize)]
pub struct Consent {
    pub id: Uuid,
    pub client_id: String,
    pub client_name: String,
    pub reach: Reach,
    pub granted_at: Time,
}
