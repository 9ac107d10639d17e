//! Accounts that an operator or an admin makes.

use std::ops::RangeInclusive;

use super::{Changes, hash_if_given};
use crate::flows::accounts::deletion;
use crate::flows::amend::{self, amend};
use crate::flows::links::invitation_link;
use crate::model::{Email, EmailState, Error, Handle, ProfileChanges, Result, Role, User};
use crate::services::Context;
use crate::services::mail::{self, Message, Recipient};
use crate::services::passwords::NewPassword;
use crate::services::store::Transaction;

/// The highest ids that a 32-bit column holds. The first admins take these, from the top, because an
/// import may be yet to come, and with it whoever has id 1 in the team's tables.
pub const FIRST_ADMINS_NUMBERS: RangeInclusive<u64> = i32::MAX as u64 - 99..=i32::MAX as u64;

async fn number_for(cx: &Context, role: Role) -> Result<u64> {
    if role == Role::Admin && cx.app.store.draw_numbers(0).await? == 1 {
        for number in FIRST_ADMINS_NUMBERS.rev() {
            if cx.app.store.holder(&[Handle::Number(number)]).await?.is_none() {
                return Ok(number);
            }
        }
    }
    cx.app.store.draw_numbers(1).await
}

/// Creates an account whose address the operator vouches for. Sends no mail.
pub async fn create(
    cx: &Context,
    email: Email,
    role: Role,
    password: Option<&NewPassword>,
    profile: &ProfileChanges,
) -> Result<User> {
    let details =
        Changes { role: Some(role), password: password.cloned(), profile: profile.clone(), ..Changes::default() };
    create_with(cx, email, &details).await
}

/// [`create`], with any of the details that a new account can have.
pub async fn create_with(cx: &Context, email: Email, details: &Changes) -> Result<User> {
    add(cx, User { email_verified: true, ..User::new(email, cx.now()) }, details, |_, _| Ok(())).await
}

/// Creates an account with no password, and mails its address a link to choose one. For someone who has not yet
/// accepted, it applies the details and mails another.
pub async fn invite(cx: &Context, email: Email, details: &Changes) -> Result<User> {
    if details.password.is_some() {
        return Err(Error::field("password", "Someone who is invited chooses their own password"));
    }
    let mail = |user: &User, tx: &mut Transaction| {
        mail::queue(cx, tx, Recipient::Holder(user), Message::Invitation { link: invitation_link(cx, user)? })
    };
    let require = |state, user: &User| {
        if user.email_state() == state && user.email == email { Ok(()) } else { Err(Error::EmailTaken) }
    };
    let user = match cx.app.store.user_by_email(&email).await? {
        Some(holder) if holder.email_state() == EmailState::Invited => {
            let renewed = amend(cx, &holder, |user, tx| {
                require(EmailState::Invited, user)?;
                details.describe(user)?;
                mail(user, tx)
            });
            renewed.await?.0
        }
        holder => {
            let mut user = User { invited: true, ..User::new(email.clone(), cx.now()) };
            details.describe(&mut user)?;
            // A stranger's sign-up must neither block the invitation nor come in for what it grants.
            if let Some(holder) = holder {
                deletion::delete(cx, &holder, |user, _| require(EmailState::Pending, user)).await?;
            }
            add(cx, user, details, mail).await?
        }
    };
    cx.audit_with("user_invited", Some(user.id), Some(&format!("role={}", user.role.name())));
    Ok(user)
}

async fn add(
    cx: &Context,
    mut user: User,
    details: &Changes,
    also: impl Fn(&User, &mut Transaction) -> Result<()>,
) -> Result<User> {
    details.describe(&mut user)?;
    user.password_hash = hash_if_given(cx, details.password.as_ref(), &user).await?;
    user.number = number_for(cx, user.role).await?;
    let mut tx = Transaction::default();
    amend::add(cx, &mut tx, &user)?;
    also(&user, &mut tx)?;
    cx.commit(tx).await?;
    cx.audit_with("user_created", Some(user.id), Some(&format!("role={}", user.role.name())));
    Ok(user)
}
