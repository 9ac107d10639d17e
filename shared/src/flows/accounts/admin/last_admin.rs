//! Changes that can never remove the last admin, because the admin who makes them always remains.
//!
//! An admin cannot take away their own rights or sign-in methods. They can take away another admin's only if their own
//! account is unchanged since it was read. Otherwise two admins could remove each other at the same time.

use super::{Authority, Changes, deletion, update_if};
use crate::flows::caller::Caller;
use crate::model::{Error, Refusal, Result, Role, User};
use crate::services::Context;
use crate::services::store::{Stored, Transaction};
use crate::services::tombstones::DeletedBy;

pub async fn update_as(cx: &Context, admin: &Caller, before: &Stored<User>, changes: &Changes) -> Result<User> {
    let access = |user: &User| {
        let sign_in_methods = (user.has_totp(), user.passkeys.len(), user.identities.len());
        (user.role, user.is_active, user.email.clone(), user.email_verified, sign_in_methods)
    };
    let updated = update_if(cx, before, changes, |was, user, tx| {
        if access(was) != access(user) {
            require_admin_remains(admin, was, tx)?;
        }
        Authority::Person(admin).may_change(cx, was, user)
    });
    updated.await
}

pub async fn delete_as(cx: &Context, admin: &Caller, user: &Stored<User>) -> Result<()> {
    deletion::delete(cx, user, DeletedBy::Admin, |user, tx| require_admin_remains(admin, user, tx)).await
}

/// Refuses a change to the admin's own account. If the target is another admin, the transaction will fail unless the
/// acting admin's account is unchanged.
fn require_admin_remains(admin: &Caller, target: &User, tx: &mut Transaction) -> Result<()> {
    match target.role {
        _ if target.id == admin.user.id => Err(Error::Refused(Refusal::OwnAdminAccount)),
        Role::Admin => tx.require_unchanged(&admin.user, Error::Refused(Refusal::AdminAccountChanged)),
        Role::Customer | Role::Owner => Ok(()),
    }
}
