//! The outbox has one lane for each place that letters go to, so that none can hold up another.

use serde::{Deserialize, Serialize};

use crate::services::store::{Key, Kind};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Queue {
    #[default]
    Mail,
    Webhook,
    Bus,
}

/// A lane's names in the log.
pub(super) struct LogNames {
    pub kind: &'static str,
    pub delayed: &'static str,
    pub dead: &'static str,
}

impl Queue {
    pub fn name(self) -> &'static str {
        match self {
            Self::Mail => "mail",
            Self::Webhook => "webhook",
            Self::Bus => "bus",
        }
    }

    /// The list that its letters are in, with which their keys start.
    pub(super) fn list(self) -> &'static str {
        match self {
            Self::Mail => Kind::Mail.name(),
            Self::Webhook => "event#webhook",
            Self::Bus => "event#bus",
        }
    }

    pub(crate) fn key(self, item_id: impl std::fmt::Display) -> Key {
        match self {
            Self::Mail => Key::of(Kind::Mail, item_id),
            Self::Webhook | Self::Bus => Key::of(Kind::Event, format!("{}#{item_id}", self.name())),
        }
    }

    /// The letter that a stream record with this partition key is about, if it is one of this lane's.
    pub fn key_from_stream(self, pk: &str) -> Option<Key> {
        Some(self.key(pk.strip_prefix(self.list())?.strip_prefix('#')?))
    }

    pub(super) fn log_names(self) -> LogNames {
        match self {
            Self::Mail => LogNames { kind: "mail", delayed: "mail_delayed", dead: "mail_dead" },
            Self::Webhook | Self::Bus => LogNames { kind: "event", delayed: "event_delayed", dead: "event_dead" },
        }
    }

    pub(super) fn is_mail(&self) -> bool {
        *self == Self::Mail
    }
}

/// What [`Queue::key`] was given.
pub(super) fn item_id(key: &Key) -> &str {
    key.id().rsplit('#').next().unwrap_or_default()
}
