//! The kinds of item in the accounts table. A function's IAM role is granted access by kind.

/// A kind of item. Its name is the prefix of the partition key of every such item.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    User,
    Email,
    Username,
    Number,
    External,
    Identity,
    Sequence,
    Session,
    Code,
    Contest,
    Spent,
    Mail,
    Attempt,
    Suppressed,
    Keys,
    Directory,
    Provider,
    Client,
    Authorization,
    Device,
    Event,
    Template,
    History,
    Daily,
}

impl Kind {
    pub const fn name(self) -> &'static str {
        match self {
            Self::User => "user",
            Self::Email => "email",
            Self::Username => "username",
            Self::Number => "number",
            Self::External => "external",
            Self::Identity => "identity",
            Self::Sequence => "sequence",
            Self::Session => "session",
            Self::Code => "code",
            Self::Contest => "contest",
            Self::Spent => "spent",
            Self::Mail => "mail",
            Self::Attempt => "attempt",
            Self::Suppressed => "suppressed",
            Self::Keys => "keys",
            Self::Directory => "directory",
            Self::Provider => "provider",
            Self::Client => "client",
            Self::Authorization => "authorization",
            Self::Device => "device",
            Self::Event => "event",
            Self::Template => "template",
            Self::History => "history",
            Self::Daily => "daily",
        }
    }
}
