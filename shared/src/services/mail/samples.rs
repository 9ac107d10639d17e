//! Every email, with made-up values, for checking and previewing templates.

use super::{Link, Message, Notice};
use crate::model::Email;
use crate::model::policy::{DAY, HOUR, MINUTE};

/// One message for each branch that a template could take. The most common variant of each email comes first.
pub(super) fn all() -> Vec<Message> {
    let link = |lifetime_secs| Link {
        url: "https://example.com/link?token=sample".into(),
        token: "sample".into(),
        lifetime_secs,
    };
    let (code, provider, other) = (|| "482913".to_owned(), || "Google".to_owned(), || Email::sample("ada.king"));
    let verify =
        |resent, secs| Message::VerifyEmail { code: code(), code_lifetime_secs: 30 * MINUTE, link: link(secs), resent };
    let lifetime_secs = 10 * MINUTE;
    let messages = [
        verify(false, 30 * MINUTE),
        verify(true, DAY),
        Message::Invitation { link: link(7 * DAY) },
        Message::ResetPassword { link: link(HOUR) },
        Message::ChoosePassword { link: link(HOUR) },
        Message::NoPassword { link: link(HOUR) },
        Message::ConfirmEmail { link: link(HOUR), from: Some(other()) },
        Message::SignInCode { code: code(), lifetime_secs },
        Message::PresenceCode { code: code(), lifetime_secs },
        Message::IdentityCode { code: code(), lifetime_secs, provider: provider() },
    ];
    let notices = [
        Notice::AlreadyRegistered,
        Notice::PasswordChanged,
        Notice::PasswordAdded,
        Notice::EmailChangeRequested { to: other() },
        Notice::EmailChanged { to: other() },
        Notice::AccountDeleted,
        Notice::TotpAdded,
        Notice::TotpReplaced,
        Notice::TotpRemoved,
        Notice::RecoveryCodeUsed { left: 9 },
        Notice::RecoveryCodeUsed { left: 0 },
        Notice::RecoveryCodesRenewed,
        Notice::PasskeyAdded,
        Notice::PasskeyRemoved,
        Notice::IdentityLinked { provider: provider(), address: Some(other()) },
        Notice::IdentityLinked { provider: provider(), address: None },
        Notice::IdentityUnlinked { provider: provider() },
        Notice::FactorLeftBehind,
        Notice::FactorToMove,
        Notice::Test,
    ];
    messages.into_iter().chain(notices.map(|notice| Message::Notice { notice })).collect()
}
