//! Deleting an account.

use futures_util::future::try_join_all;
use futures_util::try_join;
use uuid::Uuid;

use super::codes::{Code, Purpose};
use super::ownership::vacate;
use crate::flows::amend::{self, on_latest};
use crate::flows::caller::{Caller, require_proof};
use crate::model::rules::Action;
use crate::model::{Audit, Error, Password, Result, Session, User};
use crate::services::Context;
use crate::services::mail::{self, Notice};
use crate::services::store::{Item, Stored, Transaction};

pub async fn delete_account(cx: &Context, caller: &Caller, password: impl Into<Option<&Password>>) -> Result<()> {
    require_proof(cx, caller, Action::DeleteAccount, password.into()).await?;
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
        tx.forget_last_sign_in(user.id);
        vacate(cx, user, tx)?;
        also(user, tx)
    })
    .await?;
    erase_traces(cx, seen.id).await;
    cx.audit(Audit::AccountDeleted, seen.id).await;
    Ok(())
}

/// Removes the sessions and the history, for the addresses and devices that they record. They open nothing any more,
/// so what this misses can wait for its TTL.
pub(super) async fn erase_traces(cx: &Context, user_id: Uuid) {
    const MOST_OF_EACH: usize = 500;
    let (store, sessions) = (&cx.app.store, Session::partition_of(user_id));
    let erase = async {
        let (sessions, mut keys) =
            try_join!(store.partition::<Session>(&sessions), store.history_keys(user_id, MOST_OF_EACH))?;
        keys.extend(sessions.iter().take(MOST_OF_EACH).map(|session| session.key()));
        let batches = keys.chunks(100).map(|batch| {
            let mut tx = Transaction::default();
            batch.iter().for_each(|key| tx.delete(key.clone()));
            cx.commit(tx)
        });
        try_join_all(batches).await
    };
    if !matches!(tokio::time::timeout(cx.app.deadline / 4, erase).await, Ok(Ok(_))) {
        tracing::warn!(kind = "sessions_left_to_expire", user_id = %user_id);
    }
}
