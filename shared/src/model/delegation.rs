//! What a user lets a client do.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{GrantType, STANDARD_SCOPES, Time};

/// What a token is good for, and where.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ScopeAndAudience {
    pub scopes: Vec<String>,
    /// The audiences that were asked for (RFC 8707). With none, a token has its usual one.
    pub resources: Vec<String>,
}

impl ScopeAndAudience {
    pub fn has(&self, scope: &str) -> bool {
        self.scopes.iter().any(|own| own == scope)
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
    pub reach: ScopeAndAudience,
    /// The consent that it lasts no longer than. `None` for a first party, which needs none.
    pub(crate) consent: Option<Uuid>,
    /// When the user signed in on the pages.
    pub(crate) auth_time: Time,
    /// The grant that opened the session, and the client's revision then. Release 0.2.0 stored neither.
    pub(crate) grant: Option<GrantType>,
    #[serde(default)]
    pub(crate) client_revision: u32,
    /// The session on the pages that it came from.
    pub(crate) parent_id: Option<Uuid>,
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
    pub reach: ScopeAndAudience,
    pub granted_at: Time,
}

/// A [`Consent`] as it is stored, with the scopes that were allowed at each resource.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredConsent {
    #[serde(flatten)]
    pub summary: Consent,
    /// `None` in a consent that release 0.2.0 stored.
    by_resource: Option<Vec<ScopesAt>>,
}

#[derive(Clone, Serialize, Deserialize)]
struct ScopesAt {
    /// `None` for a token's usual audience.
    resource: Option<String>,
    scopes: Vec<String>,
}

impl ScopesAt {
    fn all_of(reach: &ScopeAndAudience) -> Vec<Self> {
        let resources = reach.resources.iter().cloned().map(Some).chain(reach.resources.is_empty().then_some(None));
        resources.map(|resource| Self { resource, scopes: reach.scopes.clone() }).collect()
    }
}

impl StoredConsent {
    pub fn new(summary: Consent) -> Self {
        Self { by_resource: Some(ScopesAt::all_of(&summary.reach)), summary }
    }

    fn by_resource(&self) -> Vec<ScopesAt> {
        match &self.by_resource {
            Some(known) => known.clone(),
            None if self.summary.reach.resources.is_empty() => ScopesAt::all_of(&self.summary.reach),
            // It does not say which scope was for which resource, so the user is asked about those again.
            None => ScopesAt::all_of(&ScopeAndAudience {
                scopes: Vec::new(),
                resources: self.summary.reach.resources.clone(),
            }),
        }
    }

    /// Whether the user has allowed each of these scopes at each of these resources. OpenID's own scopes are about
    /// the user, and hold whatever resource they were asked with.
    pub fn covers(&self, asked: &ScopeAndAudience) -> bool {
        let allowed = self.by_resource();
        ScopesAt::all_of(asked).iter().all(|asked| {
            let there = allowed.iter().find(|allowed| allowed.resource == asked.resource);
            let has_scope = |scope: &String| match STANDARD_SCOPES.contains(&scope.as_str()) {
                true => self.summary.reach.has(scope),
                false => there.is_some_and(|there| there.scopes.contains(scope)),
            };
            (asked.resource.is_none() || there.is_some()) && asked.scopes.iter().all(has_scope)
        })
    }

    /// Both together, under this one's id.
    pub fn widened_by(&self, later: Consent) -> Self {
        let mut by_resource = self.by_resource();
        for added in ScopesAt::all_of(&later.reach) {
            match by_resource.iter_mut().find(|known| known.resource == added.resource) {
                Some(known) => {
                    known.scopes.retain(|scope| !added.scopes.contains(scope));
                    known.scopes.extend(added.scopes);
                }
                None => by_resource.push(added),
            }
        }
        let reach = later.reach.with(self.summary.reach.clone());
        Self { summary: Consent { id: self.summary.id, reach, ..later }, by_resource: Some(by_resource) }
    }
}
