//! The identities of a user who is signed in.

use super::Vouched;
use crate::model::{Result, User};
use crate::services::Context;
use crate::services::mail::{self, Notice};
use crate::services::store::Transaction;

/// Gives the user the identity, and tells them unless they had it.
pub(super) fn add(cx: &Context, vouched: &Vouched, user: &mut User, tx: &mut Transaction) -> Result<()> {
    if user.link(&vouched.testimony.identity, cx.now())? {
        mail::notify(cx, tx, user, Notice::IdentityLinked { provider: vouched.label.clone() })?;
    }
    Ok(())
}

pub(super) fn audit(cx: &Context, vouched: &Vouched, user: &User) {
    cx.audit_with("identity_linked", Some(user.id), Some(&vouched.testimony.identity.provider));
}
