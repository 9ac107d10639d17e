//! The emails that Postern sends. A flow queues a [`Message`] in the outbox, in its own transaction (`outbox.rs`). The
//! mailer later renders it from its templates and sends it (`sender.rs`).

mod default_templates;
mod limits;
pub mod outbox;
mod render;
mod samples;
mod sender;
pub mod suppression;
pub mod templates;
mod transport;

use serde::{Deserialize, Serialize};

pub(crate) use self::outbox::{enqueue, enqueue_with};
pub use self::render::Rendered;
pub use self::transport::{Transport, transport};
use crate::model::{Email, Result, User};
use crate::services::Context;
pub use crate::services::outbox::SendError;
use crate::services::store::Transaction;

/// A link to be emailed, with the token that it carries.
#[derive(Clone, Serialize, Deserialize)]
pub struct Link {
    pub url: String,
    pub token: String,
    pub lifetime_secs: i64,
}

/// Which email to send, and the values that go into it. Its wording is in `default_templates.rs`.
#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum Message {
    VerifyEmail {
        code: String,
        code_lifetime_secs: i64,
        link: Link,
        /// Whether the email was requested separately, and not sent as part of a sign-up.
        #[serde(default)]
        resent: bool,
    },
    ResetPassword {
        link: Link,
    },
    Invitation {
        link: Link,
    },
    /// Sent after verification has removed a password that may have been a stranger's.
    ChoosePassword {
        link: Link,
    },
    /// Sent after someone has tried a password on an account that has none.
    NoPassword {
        link: Link,
    },
    ConfirmEmail {
        link: Link,
        /// The account's current email address.
        #[serde(default)]
        from: Option<Email>,
    },
    SignInCode {
        code: String,
        lifetime_secs: i64,
    },
    /// A reauthentication code, for a user who is already signed in.
    PresenceCode {
        code: String,
        lifetime_secs: i64,
    },
    /// A code to verify an email address that came from a provider which is not trusted to verify it.
    IdentityCode {
        code: String,
        lifetime_secs: i64,
        provider: String,
    },
    Notice {
        notice: Notice,
    },
    /// The placeholder that is queued for a [`Recipient::Decoy`]. The mailer drops it.
    Nothing,
}

impl Message {
    /// Whether the message only tells the user of something that has been done to their account.
    fn reports_a_change(&self) -> bool {
        matches!(self, Self::Notice { notice } if !matches!(notice, Notice::AlreadyRegistered))
    }

    /// How long after being queued the message is still worth sending. `None` if it has no code or link to expire.
    fn lifetime_secs(&self) -> Option<i64> {
        match self {
            Self::VerifyEmail { code_lifetime_secs, link, .. } => Some(link.lifetime_secs.max(*code_lifetime_secs)),
            Self::ResetPassword { link }
            | Self::Invitation { link }
            | Self::ChoosePassword { link }
            | Self::NoPassword { link }
            | Self::ConfirmEmail { link, .. } => Some(link.lifetime_secs),
            Self::SignInCode { lifetime_secs, .. }
            | Self::PresenceCode { lifetime_secs, .. }
            | Self::IdentityCode { lifetime_secs, .. } => Some(*lifetime_secs),
            Self::Notice { .. } | Self::Nothing => None,
        }
    }
}

/// An email that only informs its reader, and has no code or link.
#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Notice {
    AlreadyRegistered,
    PasswordChanged,
    PasswordAdded,
    EmailChangeRequested {
        to: Email,
    },
    EmailChanged {
        to: Email,
    },
    AccountDeleted,
    TotpAdded,
    TotpReplaced,
    TotpRemoved,
    RecoveryCodeUsed {
        left: usize,
    },
    RecoveryCodesRenewed,
    PasskeyAdded,
    PasskeyRemoved,
    IdentityUnlinked {
        provider: String,
    },
    IdentityLinked {
        provider: String,
        address: Option<Email>,
    },
    /// The user may have had a second factor at Cognito, and has none here.
    FactorLeftBehind,
    /// The user's second factor is still Cognito's.
    FactorToMove,
    Test,
}

/// Who an email is for.
#[derive(Clone, Copy)]
pub(crate) enum Recipient<'a> {
    /// The account's current email address.
    Account(&'a User),
    /// An email address that somebody typed.
    Address(&'a Email),
    /// An email address that must be sent nothing, usually because it has no account. The request does the same work as
    /// for a real recipient.
    Decoy(&'a Email),
}

impl<'a> Recipient<'a> {
    /// The account that was found at this email address, or a decoy if there was none.
    pub fn found(user: Option<&'a User>, email: &'a Email) -> Self {
        user.map_or(Self::Decoy(email), Self::Account)
    }

    fn address(self) -> &'a Email {
        match self {
            Self::Account(user) => &user.email,
            Self::Address(email) | Self::Decoy(email) => email,
        }
    }
}

/// Queues a notice to the user's email address.
pub(crate) fn notify(cx: &Context, tx: &mut Transaction, user: &User, notice: Notice) -> Result<()> {
    enqueue(cx, tx, Recipient::Account(user), Message::Notice { notice })
}
