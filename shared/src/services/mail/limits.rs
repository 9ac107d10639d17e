//! Rate limits on the emails to one email address. Each kind of email has its own counter, so that an attacker who
//! triggers one kind cannot block another kind that the owner needs.

use std::mem::discriminant;

use super::{Link, Message, Notice, Recipient};
use crate::model::{Limit, Rate};
use crate::services::App;
use crate::services::limits::{Counter, MAILS_PER_ADDRESS, NOTICES_PER_ADDRESS};

/// The limit on [`Message::NoPassword`]. It can be low, because nobody asks for these emails, and "Forgot password"
/// still works once it is reached.
const NO_PASSWORD: Limit = Limit::per_day("no-password-mails", 3);

/// The counter that must be within its limit for this message to be queued, or `None` if there is no limit.
pub(super) fn counter(app: &App, to: Recipient, message: &Message) -> Option<Counter> {
    let account = match to {
        Recipient::Account(user) => Some(user),
        Recipient::Address(_) | Recipient::Decoy(_) => None,
    };
    let verified = account.filter(|user| user.email_verified);
    let notice_counter =
        |kind: String| Counter::adjustable(app, &NOTICES_PER_ADDRESS, &format!("{} {kind}", to.address()));
    // Each kind has its own counter. "move" is a change of email address, and "unasked" is any email that a stranger can
    // cause without the recipient having asked for it.
    let kind = match message {
        // A new password revokes a verified account's links by raising its link epoch, so the count must restart too.
        Message::ResetPassword { .. } => format!("reset {}", verified.map_or(0, |user| user.link_epoch)),
        Message::NoPassword { .. } => return Some(Counter::fixed(app, &NO_PASSWORD, to.address().as_str())),
        Message::SignInCode { .. } => "sign-in".into(),
        Message::IdentityCode { .. } => "identity".into(),
        // Reauthentication codes also have a limit for each session that asks for them.
        Message::PresenceCode { .. } => return notice_counter("code".into()),
        // An admin's new invitation raises the link epoch, and so is sent however many resends a stranger has caused.
        Message::Invitation { .. } => format!("invitation {}", account.map_or(0, |user| user.link_epoch)),
        Message::ConfirmEmail { .. } => "move".into(),
        Message::VerifyEmail { resent: true, .. } => "resend".into(),
        Message::VerifyEmail { .. } | Message::Notice { notice: Notice::AlreadyRegistered } => "unasked".into(),
        // Only someone with access to the account can cause these, and a thief must not be able to silence them.
        Message::Notice { notice } if verified.is_some() => {
            return notice_counter(format!("{:?}", discriminant(notice)));
        }
        Message::ChoosePassword { .. } if verified.is_some() => return None,
        Message::Notice { .. } | Message::ChoosePassword { .. } | Message::Nothing => "unasked".into(),
    };
    // Decoys are counted separately. They put nothing in the mailbox, so they must not use up the limit of an account
    // that is later created at the email address.
    let unsent = if matches!(to, Recipient::Decoy(_)) { " unsent" } else { "" };
    let mut counter = Counter::adjustable(app, &MAILS_PER_ADDRESS, &format!("{} {kind}{unsent}", to.address()))?;
    if let Message::ResetPassword { link } = message {
        counter.rate = within_lifetime(counter.rate, link);
    }
    Some(counter)
}

/// Scales the rate down to a window that is no longer than the link's lifetime. Anybody can use up the limit on reset
/// links, but the owner's mailbox then holds a link that works until the window closes.
fn within_lifetime(rate: Rate, link: &Link) -> Rate {
    let window_secs = rate.window_secs.min(link.lifetime_secs);
    let max = (u64::from(rate.max) * window_secs.unsigned_abs()).div_ceil(rate.window_secs.unsigned_abs());
    Rate { max: u32::try_from(max).unwrap_or(rate.max), window_secs }
}
