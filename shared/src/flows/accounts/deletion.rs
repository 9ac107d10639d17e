//! Deleting an account. A deletion is final: it erases all of the user's data, and leaves tombstones that keep an
//! import from bringing the account back.

use std::pin::pin;

use futures_util::TryStreamExt;
use uuid::Uuid;

use super::codes::{Code, Purpose};
use super::ownership::keep_contest;
use crate::flows::caller::{Caller, require_proof};
use crate::flows::user_writes::{self, with_latest_user};
use crate::model::rules::Action;
use crate::model::{AuditEvent, Error, Password, Result, User};
use crate::services::mail::{self, Notice, suppression};
use crate::services::store::{Erasure, Stored, Transaction};
use crate::services::tombstones::{self, DeletedBy};
use crate::services::{App, Context};

pub async fn delete_account(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>) -> Result<()> {
    require_proof(cx, caller, Action::DeleteAccount, password.into()).await?;
    let deleted = delete(cx, &caller.user, DeletedBy::Owner, |user, tx| {
        caller.require_still_valid(user)?;
        mail::notify(cx, tx, user, Notice::AccountDeleted)
    });
    deleted.await.map_err(|error| error.if_user_is_gone(Error::UserInactive { deleted: true }))
}

/// Deletes the user, in one transaction with whatever `also` writes. `also` can refuse the deletion by failing.
pub(super) async fn delete(
    cx: &Context,
    seen: &Stored<User>,
    by: DeletedBy,
    also: impl Fn(&User, &mut Transaction) -> Result<()>,
) -> Result<()> {
    let is_suppressed = suppression::is_suppressed(&cx.app, &seen.email).await?;
    with_latest_user(cx, seen, |user, tx| {
        user_writes::remove(cx, tx, user)?;
        tx.delete(Code::key_for(user.id, Purpose::VerifyEmail));
        tx.delete(Code::key_for(user.id, Purpose::SignIn));
        tx.forget_last_sign_in(user.id);
        tx.put(&Erasure { user_id: user.id })?;
        tombstones::add_for(&cx.app, tx, user, by)?;
        if is_suppressed {
            suppression::anonymise(&cx.app, tx, &seen.email)?;
        }
        keep_contest(cx, user, tx)?;
        also(user, tx)
    })
    .await?;
    erase_traces(cx, seen.id).await;
    cx.audit(AuditEvent::AccountDeleted, seen.id).await;
    Ok(())
}

/// Removes the user's sessions and history, which record IP addresses and devices. If there is not time for all of
/// them, [`finish_erasures`] does the rest.
pub(super) async fn erase_traces(cx: &Context, user_id: Uuid) {
    let erasure = Erasure { user_id };
    let erased = tokio::time::timeout(cx.app.deadline / 4, cx.app.store.erase(&erasure)).await;
    if !matches!(erased, Ok(Ok(()))) {
        tracing::warn!(kind = "erasure_left_to_sweep", user_id = %user_id);
    }
}

/// Erases the data that earlier deletions left unfinished. The mailer's scheduled sweep calls this.
pub async fn finish_erasures(app: &App) -> Result<()> {
    let mut unfinished = pin!(app.store.each::<Erasure>());
    while let Some(erasure) = unfinished.try_next().await? {
        app.store.erase(&erasure).await?;
    }
    Ok(())
}
