//! Accounts that an operator or an admin makes.

use std::ops::RangeInclusive;

use super::{Changes, hash_if_given};
use crate::flows::amend;
use crate::model::{Email, Handle, ProfileChanges, Result, Role, User};
use crate::services::Context;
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
    let mut user = User { email_verified: true, ..User::new(email, cx.now()) };
    details.describe(&mut user)?;
    user.password_hash = hash_if_given(cx, details.password.as_ref()).await?;
    user.number = number_for(cx, user.role).await?;
    cx.commit(Transaction::of(|tx| amend::add(cx, tx, &user))?).await?;
    cx.audit_with("user_created", Some(user.id), Some(&format!("role={}", user.role.name())));
    Ok(user)
}
