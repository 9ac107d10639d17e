//! The outbox's queues. Each destination has its own, so that one that is failing cannot hold up another.

use serde::{Deserialize, Serialize};

use crate::services::store::{Key, Kind};

/// Where an outbox item is going: to an email recipient, to the webhook, or to the EventBridge bus.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Queue {
    #[default]
    Mail,
    Webhook,
    Bus,
}

/// The values that a queue's log lines use: their `kind`, and the `event` for a temporary or a permanent failure.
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

    /// The name of the store's list of this queue's items. It is also the prefix of their keys.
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

    /// Turns a stream record's partition key into an item's key. Returns `None` if the record is not from this queue.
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

/// Extracts the item id that was passed to [`Queue::key`].
pub(super) fn item_id(key: &Key) -> &str {
    key.id().rsplit('#').next().unwrap_or_default()
}
