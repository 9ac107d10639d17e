//! Creating and inviting users, as an operator or an admin.

use std::ops::RangeInclusive;

use super::{Changes, hash_if_given};
use crate::flows::accounts::deletion::erase_traces;
use crate::flows::accounts::verification::enqueue_invitation;
use crate::flows::user_writes::{self, update_user};
use crate::model::{AuditEvent, Email, EmailState, Error, Handle, ProfileChanges, Result, Role, User};
use crate::services::Context;
use crate::services::passwords::NewPassword;
use crate::services::store::{Stored, Transaction};

/// The highest integer ids that fit a 32-bit column. The first admins take these, from the top down, because a later
/// import may bring the user who has id 1 in the app's own tables.
pub const FIRST_ADMINS_NUMBERS: RangeInclusive<u64> = i32::MAX as u64 - 99..=i32::MAX as u64;

/// Picks a new user's integer id. Until any id has been drawn, an admin gets one of [`FIRST_ADMINS_NUMBERS`].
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

/// Creates an account whose email address counts as verified, because the operator supplied it. Sends no email.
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

/// Like [`create`], with any of the details that a new account can have.
pub async fn create_with(cx: &Context, email: Email, details: &Changes) -> Result<User> {
    let user = draft(cx, User { email_verified: true, ..User::new(email, cx.now()) }, details).await?;
    cx.commit(Transaction::of(|tx| user_writes::add(cx, tx, &user))?).await?;
    cx.audit_with(AuditEvent::UserCreated, Some(user.id), Some(&format!("role={}", user.role.name()))).await;
    Ok(user)
}

async fn draft(cx: &Context, mut user: User, details: &Changes) -> Result<User> {
    details.apply_details(&mut user)?;
    user.password_hash = hash_if_given(cx, details.password.as_ref(), &user).await?;
    user.number = number_for(cx, user.role).await?;
    Ok(user)
}

/// Creates an account with no password, and emails a link to choose one. If the person already has an invitation that
/// they have not accepted, this applies the details and emails a link that replaces the last one.
pub async fn invite(cx: &Context, email: Email, details: &Changes) -> Result<User> {
    if details.password.is_some() {
        return Err(Error::field("password", "Someone who is invited chooses their own password"));
    }
    let pending = match cx.app.store.user_by_email(&email).await? {
        Some(holder) if holder.email_state() == EmailState::Invited => {
            return renew_invitation(cx, &holder, details).await;
        }
        Some(holder) if holder.email_state() != EmailState::Pending => return Err(Error::EmailTaken),
        pending => pending,
    };
    let user = draft(cx, User { invited: true, ..User::new(email, cx.now()) }, details).await?;
    let mut tx = Transaction::default();
    match &pending {
        // The pending sign-up may be a stranger's. It must neither block the invitation nor gain what that grants.
        Some(pending) => user_writes::replace(cx, &mut tx, pending, &user)?,
        None => user_writes::add(cx, &mut tx, &user)?,
    }
    enqueue_invitation(cx, &user, &mut tx)?;
    cx.commit(tx).await?;
    if let Some(pending) = &pending {
        erase_traces(cx, pending.id).await;
    }
    cx.audit_with(AuditEvent::UserInvited, Some(user.id), Some(&format!("role={}", user.role.name()))).await;
    Ok(user)
}

async fn renew_invitation(cx: &Context, seen: &Stored<User>, details: &Changes) -> Result<User> {
    let renewed = update_user(cx, seen, |user, tx| {
        if user.email_state() != EmailState::Invited || user.email != seen.email {
            return Err(Error::EmailTaken);
        }
        if !user.is_active {
            return Err(Error::Deactivated);
        }
        details.apply_details(user)?;
        user.end_links();
        enqueue_invitation(cx, user, tx)
    });
    let (user, ()) = renewed.await?;
    cx.audit_with(AuditEvent::InvitationRenewed, Some(user.id), Some(&format!("role={}", user.role.name()))).await;
    Ok(user)
}
