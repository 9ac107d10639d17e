//! Mail. A flow queues a sealed letter in its own transaction; the mailer renders and sends it.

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

#[derive(Clone, Serialize, Deserialize)]
pub struct Link {
    pub url: String,
    pub token: String,
    pub lifetime_secs: i64,
}

#[derive(Serialize, Deserialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub(crate) enum Message {
    VerifyEmail {
        code: String,
        code_lifetime_secs: i64,
        link: Link,
        /// Asked for on its own, and not by a sign-up.
        #[serde(default)]
        resent: bool,
    },
    ResetPassword {
        link: Link,
    },
    Invitation {
        link: Link,
    },
    /// After verification has removed a password that may have been a stranger's.
    ChoosePassword {
        link: Link,
    },
    /// After a password was tried on an account that has none.
    NoPassword {
        link: Link,
    },
    ConfirmEmail {
        link: Link,
        /// The address that the account has now.
        #[serde(default)]
        from: Option<Email>,
    },
    SignInCode {
        code: String,
        lifetime_secs: i64,
    },
    /// For someone who is signed in, and has been asked to confirm that it is them.
    PresenceCode {
        code: String,
        lifetime_secs: i64,
    },
    /// For an address that a provider gave and is not trusted for.
    IdentityCode {
        code: String,
        lifetime_secs: i64,
        provider: String,
    },
    Notice {
        notice: Notice,
    },
    /// What [`Recipient::Decoy`] is sent. The mailer drops it.
    Nothing,
}

impl Message {
    /// Whether it only tells the user of something that has been done to their account.
    fn reports_a_change(&self) -> bool {
        matches!(self, Self::Notice { notice } if !matches!(notice, Notice::AlreadyRegistered))
    }

    /// How long after it was written the message is still worth sending.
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

#[derive(Clone, Copy)]
pub(crate) enum Recipient<'a> {
    /// The address that this account has.
    Account(&'a User),
    /// An address that somebody typed.
    Address(&'a Email),
    /// An address with no account. It gets nothing, but the request does the same work as if it did.
    Decoy(&'a Email),
}

impl<'a> Recipient<'a> {
    /// Whoever was found at this address.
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

pub(crate) fn notify(cx: &Context, tx: &mut Transaction, user: &User, notice: Notice) -> Result<()> {
    enqueue(cx, tx, Recipient::Account(user), Message::Notice { notice })
}
