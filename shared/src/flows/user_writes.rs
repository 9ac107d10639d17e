//! Writing a user safely when other requests may be changing the same user.

use crate::flows::draft::{Draft, NoTokens};
use crate::model::{Error, Result, User, cognito};
use crate::services::mail::{self, Notice};
use crate::services::store::{Stored, Transaction, retry_if_stale};
use crate::services::{Context, events};

/// Changes a user, in one transaction with whatever else `change` adds to it.
///
/// If another request wrote the user first, `change` runs again on the newer copy. So it must check its own
/// preconditions, and must affect nothing but its arguments.
pub(crate) async fn update_user<T>(
    cx: &Context,
    seen: &Stored<User>,
    change: impl Fn(&mut User, &mut Transaction) -> Result<T>,
) -> Result<(User, T)> {
    update_user_and_issue(cx, seen, |user, tx| change(user, tx).map(NoTokens)).await
}

/// Like [`update_user`], for a change that may sign the user in.
pub(crate) async fn update_user_and_issue<D: Draft>(
    cx: &Context,
    seen: &Stored<User>,
    change: impl Fn(&mut User, &mut Transaction) -> Result<D>,
) -> Result<(User, D::Finished)> {
    issue_with_latest_user(cx, seen, |read, tx| {
        let mut user = User { updated_at: cx.now(), as_imported: None, ..User::clone(read) };
        let extra = change(&mut user, tx)?;
        if cognito::ends_second_factor(read, &user) && !user.has_totp() {
            mail::notify(cx, tx, &user, Notice::FactorLeftBehind)?;
        }
        save(cx, tx, read, &user)?;
        Ok((user, extra))
    })
    .await
}

/// Adds the creation of a user to the transaction, with its events.
pub(crate) fn add(cx: &Context, tx: &mut Transaction, user: &User) -> Result<()> {
    tx.create_user(user)?;
    events::user_changed(&cx.app, tx, None, Some(user))
}

/// Adds the update of a user to the transaction, with its events.
pub(crate) fn save(cx: &Context, tx: &mut Transaction, read: &Stored<User>, user: &User) -> Result<()> {
    tx.update_user(read, user)?;
    events::user_changed(&cx.app, tx, Some(read), Some(user))
}

/// Adds the deletion of a user to the transaction, with its events.
pub(crate) fn remove(cx: &Context, tx: &mut Transaction, read: &Stored<User>) -> Result<()> {
    tx.delete_user(read)?;
    events::user_changed(&cx.app, tx, Some(read), None)
}

/// Combines [`remove`] and [`add`], for a new user who takes over another user's email address.
pub(crate) fn replace(cx: &Context, tx: &mut Transaction, read: &Stored<User>, user: &User) -> Result<()> {
    tx.replace_user(read, user)?;
    events::user_changed(&cx.app, tx, Some(read), None)?;
    events::user_changed(&cx.app, tx, None, Some(user))
}

/// Retries like [`update_user`], but leaves it to `step` to write or delete the user.
pub(crate) async fn with_latest_user<T>(
    cx: &Context,
    seen: &Stored<User>,
    step: impl Fn(&Stored<User>, &mut Transaction) -> Result<T>,
) -> Result<T> {
    issue_with_latest_user(cx, seen, |read, tx| step(read, tx).map(NoTokens)).await
}

/// Like [`with_latest_user`], for a step that may sign the user in.
pub(crate) async fn issue_with_latest_user<D: Draft>(
    cx: &Context,
    seen: &Stored<User>,
    step: impl Fn(&Stored<User>, &mut Transaction) -> Result<D>,
) -> Result<D::Finished> {
    let (step, mut already_read) = (&step, Some(seen.clone()));
    retry_if_stale(|| {
        let already_read = already_read.take();
        async move {
            let read = match already_read {
                Some(user) => user,
                None => cx.app.store.user(seen.id).await?.ok_or(Error::UserNotFound)?,
            };
            let mut tx = Transaction::default();
            let outcome = step(&read, &mut tx)?.finish(cx).await?;
            cx.commit(tx).await.map(|()| outcome)
        }
    })
    .await
}
