//! A user's history: their recent security events.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{Audit, Time};

/// Who acted, where that was not the user.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Actor {
    /// Another user, as a rule an admin.
    User(Uuid),
    /// An OAuth client, by its id.
    Client(String),
    /// Whoever ran a command, by their own account of it.
    Operator(String),
}

#[derive(Clone, Serialize, Deserialize)]
pub struct HistoryEntry {
    /// The name of an [`Audit`], which may be one that only a later release knows.
    pub event: String,
    pub detail: Option<String>,
    pub actor: Option<Actor>,
    /// How often, for an event whose repeats share an entry. The fields below are of the last time.
    #[serde(default, skip_serializing)]
    pub times: u32,
    pub at: Time,
    pub ip: Option<String>,
    pub user_agent: Option<String>,
}

impl HistoryEntry {
    pub fn audit(&self) -> Option<Audit> {
        Audit::named(&self.event)
    }

    pub fn words(&self) -> &str {
        self.audit().map_or(&self.event, |audit| audit.words())
    }
}
