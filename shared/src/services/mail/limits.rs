//! How much mail an address can be sent. Each kind has an allowance of its own, so that nobody can
//! use up the one that the owner needs by causing mail of another.

use std::mem::discriminant;

use super::{Link, Message, Notice, Recipient};
use crate::model::{Limit, Rate};
use crate::services::App;
use crate::services::limits::{Counter, MAILS_PER_ADDRESS, NOTICES_PER_ADDRESS};

/// Nobody asked for these, and "Forgot password" still works when they are used up.
const NO_PASSWORD: Limit = Limit::per_day("no-password-mails", 3);

/// The counter that this message must have room in. `None` if there is no limit.
pub(super) fn counter(app: &App, to: Recipient, message: &Message) -> Option<Counter> {
    let holder = match to {
        Recipient::Account(user) => Some(user),
        Recipient::Address(_) | Recipient::Decoy(_) => None,
    };
    let verified = holder.filter(|user| user.email_verified);
    let own_doing = |kind: String| Counter::adjustable(app, &NOTICES_PER_ADDRESS, &format!("{} {kind}", to.address()));
    let kind = match message {
        // A new password ends a verified account's links, and so must renew the allowance.
        Message::ResetPassword { .. } => format!("reset {}", verified.map_or(0, |user| user.link_epoch)),
        Message::NoPassword { .. } => return Some(Counter::fixed(app, &NO_PASSWORD, to.address().as_str())),
        Message::SignInCode { .. } => "sign-in".into(),
        Message::IdentityCode { .. } => "identity".into(),
        // These are also counted for the session that asks.
        Message::PresenceCode { .. } => return own_doing("code".into()),
        // Likewise an admin's new invitation, whatever a stranger has had resent.
        Message::Invitation { .. } => format!("invitation {}", holder.map_or(0, |user| user.link_epoch)),
        Message::ConfirmEmail { .. } => "move".into(),
        Message::VerifyEmail { resent: true, .. } => "resend".into(),
        Message::VerifyEmail { .. } | Message::Notice { notice: Notice::AlreadyRegistered } => "unasked".into(),
        // Only the account's own user can cause these, and a thief must not be able to silence them.
        Message::Notice { notice } if verified.is_some() => return own_doing(format!("{:?}", discriminant(notice))),
        Message::ChoosePassword { .. } if verified.is_some() => return None,
        Message::Notice { .. } | Message::ChoosePassword { .. } | Message::Nothing => "unasked".into(),
    };
    // What was asked for before the address had an account left nothing in its mailbox.
    let unsent = if matches!(to, Recipient::Decoy(_)) { " unsent" } else { "" };
    let mut counter = Counter::adjustable(app, &MAILS_PER_ADDRESS, &format!("{} {kind}{unsent}", to.address()))?;
    if let Message::ResetPassword { link } = message {
        counter.rate = within_lifetime(counter.rate, link);
    }
    Some(counter)
}

/// The same rate, in a window that the link outlasts. Anybody can use up the reset links, but the
/// owner's mailbox then holds one that works for as long as no other would be sent.
fn within_lifetime(rate: Rate, link: &Link) -> Rate {
    let window_secs = rate.window_secs.min(link.lifetime_secs);
    let max = (u64::from(rate.max) * window_secs.unsigned_abs()).div_ceil(rate.window_secs.unsigned_abs());
    Rate { max: u32::try_from(max).unwrap_or(rate.max), window_secs }
}
