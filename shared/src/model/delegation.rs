//! What a user has allowed an OAuth client to do: scopes, resources and consents.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{GrantType, STANDARD_SCOPES, Time};

/// The scopes that a token grants, and the resources at which it is valid.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct ScopeAndAudience {
    pub scopes: Vec<String>,
    /// The audiences that were asked for (RFC 8707). If there are none, the token has its default audience.
    pub resources: Vec<String>,
}

impl ScopeAndAudience {
    pub fn has(&self, scope: &str) -> bool {
        self.scopes.iter().any(|own| own == scope)
    }

    /// The union of the two.
    pub(crate) fn with(&self, other: Self) -> Self {
        let mut both = self.clone();
        both.scopes.extend(other.scopes.into_iter().filter(|scope| !self.has(scope)));
        both.resources.extend(other.resources.into_iter().filter(|resource| !self.resources.contains(resource)));
        both
    }

    /// The scopes separated by spaces, as in OAuth's `scope` parameter.
    pub fn scope(&self) -> String {
        self.scopes.join(" ")
    }
}

/// The part of a session that says which OAuth client holds it, and what that client was granted.
#[derive(Clone, Serialize, Deserialize)]
pub struct Delegation {
    pub client_id: String,
    pub client_name: String,
    pub reach: ScopeAndAudience,
    /// The id of the consent whose withdrawal ends the session. `None` for a first-party client, which needs none.
    pub(crate) consent: Option<Uuid>,
    /// When the user signed in on the hosted pages.
    pub(crate) auth_time: Time,
    /// The grant that opened the session. Release 0.2.0 stored neither this nor `client_revision`.
    pub(crate) grant: Option<GrantType>,
    /// The client's revision when the session was opened.
    #[serde(default)]
    pub(crate) client_revision: u32,
    /// The session on the hosted pages in which the user approved the client.
    pub(crate) parent_id: Option<Uuid>,
}

impl Delegation {
    /// Whether the session's access tokens give full access to the account, as a login's do. A token for a resource
    /// never does, because it is handed to that resource, which must not gain control of the account.
    pub(crate) fn opens_account(&self) -> bool {
        self.consent.is_none() && self.reach.resources.is_empty()
    }
}

/// Everything that a user has allowed one third-party client.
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

/// The scopes that were allowed, or asked for, at one resource.
#[derive(Clone, Serialize, Deserialize)]
struct ScopesAt {
    /// `None` for a token's default audience.
    resource: Option<String>,
    scopes: Vec<String>,
}

impl ScopesAt {
    fn all_of(access: &ScopeAndAudience) -> Vec<Self> {
        let resources = access.resources.iter().cloned().map(Some).chain(access.resources.is_empty().then_some(None));
        resources.map(|resource| Self { resource, scopes: access.scopes.clone() }).collect()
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
            // An old consent does not record which scope was for which resource, so the user is asked again.
            None => ScopesAt::all_of(&ScopeAndAudience {
                scopes: Vec::new(),
                resources: self.summary.reach.resources.clone(),
            }),
        }
    }

    /// Whether the user has allowed each of these scopes at each of these resources. OpenID's standard scopes are about
    /// the user, so they count whichever resource they were allowed with.
    pub fn covers(&self, asked: &ScopeAndAudience) -> bool {
        let allowed = self.by_resource();
        ScopesAt::all_of(asked).iter().all(|asked| {
            let at_resource = allowed.iter().find(|allowed| allowed.resource == asked.resource);
            let has_scope = |scope: &String| match STANDARD_SCOPES.contains(&scope.as_str()) {
                true => self.summary.reach.has(scope),
                false => at_resource.is_some_and(|at_resource| at_resource.scopes.contains(scope)),
            };
            (asked.resource.is_none() || at_resource.is_some()) && asked.scopes.iter().all(has_scope)
        })
    }

    /// Merges a later consent into this one, and keeps this one's id.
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
