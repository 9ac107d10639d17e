//! Part of rule 2 of [`crate::model::rules`], that nothing outlives what it depends on: an OAuth client's session or
//! token ends when the client loses a right that it uses.
//!
//! A client records the revision at which it gained each right, and a session records the revision that it began under.
//! A right that is removed and later restored has a later revision, so the session stays ended.

use serde::{Deserialize, Serialize};

use crate::model::policy::Terms;
use crate::model::{Delegation, GrantType, OauthClient, ScopeAndAudience};

/// One thing that an OAuth client's registration allows, and that an operator can take away.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum ClientRight {
    FirstParty,
    Grant(GrantType),
    Scope(String),
    Resource(String),
    /// A client that lists no resources may ask for any.
    AnyResource,
}

impl ClientRight {
    pub fn needed_for(access: &ScopeAndAudience) -> impl Iterator<Item = Self> {
        let scopes = access.scopes.iter().cloned().map(Self::Scope);
        scopes.chain(access.resources.iter().cloned().map(Self::Resource))
    }
}

/// A client's current revision, and the revision at which it gained each of its rights.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct RightsHistory {
    /// Rises with each change to the client.
    pub revision: u32,
    held_since: Vec<HeldSince>,
}

#[derive(Clone, Serialize, Deserialize)]
struct HeldSince {
    right: ClientRight,
    revision: u32,
}

impl OauthClient {
    fn rights(&self) -> impl Iterator<Item = ClientRight> {
        let access = ScopeAndAudience {
            scopes: [self.scopes.clone(), self.user_scopes()].concat(),
            resources: self.resources.clone(),
        };
        let flags =
            [(self.is_first_party, ClientRight::FirstParty), (self.resources.is_empty(), ClientRight::AnyResource)];
        let flags = flags.into_iter().filter_map(|(is_set, right)| is_set.then_some(right));
        let listed = Vec::from_iter(ClientRight::needed_for(&access));
        flags.chain(self.grants.iter().copied().map(ClientRight::Grant)).chain(listed)
    }

    /// The revision since which the client has had this right without a break. `None` if it lacks the right.
    fn has_held_since(&self, right: &ClientRight) -> Option<u32> {
        let recorded =
            self.rights_history.held_since.iter().find(|held| held.right == *right).map(|held| held.revision);
        match right {
            _ if self.rights().any(|own| own == *right) => Some(recorded.unwrap_or(0)),
            ClientRight::Resource(_) => {
                self.has_held_since(&ClientRight::AnyResource).map(|any| recorded.unwrap_or(any))
            }
            _ => None,
        }
    }

    /// Whether the client has had all of these rights ever since this revision.
    pub(crate) fn has_kept(&self, rights: &[ClientRight], revision: u32) -> bool {
        rights.iter().all(|right| self.has_held_since(right).is_some_and(|since| since <= revision))
    }

    /// The history that this version of the client has when it replaces `earlier`.
    pub(crate) fn history_after(&self, earlier: &Self) -> RightsHistory {
        let mut history = RightsHistory { revision: earlier.rights_history.revision + 1, held_since: Vec::new() };
        // The earlier rights are included, because a resource that used to be listed may now fall under `AnyResource`.
        let recorded = earlier.rights_history.held_since.iter().map(|held| held.right.clone());
        for right in self.rights().chain(earlier.rights()).chain(recorded) {
            if self.has_held_since(&right).is_some() && history.held_since.iter().all(|held| held.right != right) {
                let revision = earlier.has_held_since(&right).unwrap_or(history.revision);
                history.held_since.push(HeldSince { right, revision });
            }
        }
        history
    }
}

impl Delegation {
    /// The rights that a session with this delegation and these terms depends on.
    pub(crate) fn rights_used(&self, terms: Terms) -> Vec<ClientRight> {
        let is_refreshed = matches!(terms, Terms::Jwt { refresh_secs: 1.., .. });
        let grants = self.grant.into_iter().chain(is_refreshed.then_some(GrantType::RefreshToken));
        let first_party = self.consent.is_none().then_some(ClientRight::FirstParty);
        ClientRight::needed_for(&self.reach).chain(grants.map(ClientRight::Grant)).chain(first_party).collect()
    }
}
