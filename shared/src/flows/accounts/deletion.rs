//! Deleting an account.

use super::codes::{Code, Purpose};
use super::ownership::vacate;
use crate::flows::amend::{self, on_latest};
use crate::flows::caller::{Caller, require_presence};
use crate::flows::sessions;
use crate::model::{Audit, Error, Password, Result, User};
use crate::services::Context;
use crate::services::mail::{self, Notice};
use crate::services::store::{Stored, Transaction};

pub async fn delete_account(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>) -> Result<()> {
    require_presence(cx, caller, password.into()).await?;
    let deleted = delete(cx, &caller.user, |user, tx| {
        caller.still_speaks_for(user)?;
        mail::notify(cx, tx, user, Notice::AccountDeleted)
    });
    deleted.await.map_err(|error| error.if_user_is_gone(Error::UserInactive { deleted: true }))
}

pub(super) async fn delete(
    cx: &Context,
    seen: &Stored<User>,
    also: impl Fn(&User, &mut Transaction) -> Result<()>,
) -> Result<()> {
    on_latest(cx, seen, |user, tx| {
        amend::remove(cx, tx, user)?;
        tx.delete(Code::key_for(user.id, Purpose::VerifyEmail));
        tx.delete(Code::key_for(user.id, Purpose::SignIn));
        vacate(cx, user, tx)?;
        also(user, tx)
    })
    .await?;
    cx.audit(Audit::AccountDeleted, seen.id);
    sessions::erase_all(cx, seen.id).await;
    Ok(())
}
