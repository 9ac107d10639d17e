//! Changes by an admin that always leave an admin: the one who makes them.
//!
//! They cannot take away their own rights or ways in. They take away another admin's only if their own account is
//! still as it was, or two could remove each other at once.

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
            stay(admin, was, tx)?;
        }
        Authority::Person(admin).may_change(cx, was, user)
    });
    updated.await
}

pub async fn delete_as(cx: &Context, admin: &Caller, user: &Stored<User>) -> Result<()> {
    deletion::delete(cx, user, DeletedBy::Admin, |user, tx| stay(admin, user, tx)).await
}

fn stay(admin: &Caller, target: &User, tx: &mut Transaction) -> Result<()> {
    match target.role {
        _ if target.id == admin.user.id => Err(Error::Refused(Refusal::OwnAdminAccount)),
        Role::Admin => tx.hold(&admin.user, Error::Refused(Refusal::AdminAccountChanged)),
        Role::Customer | Role::Owner => Ok(()),
    }
}
