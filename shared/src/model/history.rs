//! Each user's recent security events, and the daily counts of sign-ups and sign-ins.

use chrono::NaiveDate;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::{AuditEvent, Time};

/// Who acted on an account, if it was not the account's user.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Actor {
    /// Another user, usually an admin.
    User(Uuid),
    /// An OAuth client, by its id.
    Client(String),
    /// Whoever ran a CLI command, under the name that they reported.
    Operator(String),
}

/// One security event in a user's history.
#[derive(Clone, Serialize, Deserialize)]
pub struct HistoryEntry {
    /// The name of an [`AuditEvent`], which may be one that only a later release knows.
    pub event: String,
    pub detail: Option<String>,
    pub actor: Option<Actor>,
    /// How many times the event happened, if its repeats share an entry. The fields below describe the last time.
    #[serde(default, skip_serializing)]
    pub times: u32,
    pub at: Time,
    pub ip: Option<String>,
    pub user_agent: Option<String>,
}

impl HistoryEntry {
    pub fn audit(&self) -> Option<AuditEvent> {
        AuditEvent::named(&self.event)
    }

    /// The event's description for people, or its name if this release does not know the event.
    pub fn words(&self) -> &str {
        self.audit().map_or(&self.event, |audit| audit.words())
    }
}

/// Something that is counted for each day.
#[derive(Clone, Copy, PartialEq)]
pub enum DailyMetric {
    /// Accounts made in any way but an import, verified or not.
    SignUps,
    SignIns,
}

impl DailyMetric {
    pub(crate) fn of(event: AuditEvent) -> Option<Self> {
        match event {
            AuditEvent::SignedUp | AuditEvent::UserCreated | AuditEvent::UserInvited => Some(Self::SignUps),
            AuditEvent::LoggedIn => Some(Self::SignIns),
            _ => None,
        }
    }
}

/// The counts for one day in UTC.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DailyCounts {
    pub date: NaiveDate,
    pub sign_ups: u64,
    pub sign_ins: u64,
}
