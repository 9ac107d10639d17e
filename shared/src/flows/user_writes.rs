//! Changing a user that others may be changing too.

use crate::flows::draft::{Draft, NoTokens};
use crate::model::{Error, Result, User, cognito};
use crate::services::mail::{self, Notice};
use crate::services::store::{Stored, Transaction, retry_if_stale};
use crate::services::{Context, events};

/// Changes a user, together with whatever else `change` adds to the transaction.
///
/// If someone else wrote the user first, `change` runs again on what they wrote. So it must check
/// its own preconditions, and have no effect but on its arguments.
pub(crate) async fn update_user<T>(
    cx: &Context,
    seen: &Stored<User>,
    change: impl Fn(&mut User, &mut Transaction) -> Result<T>,
) -> Result<(User, T)> {
    update_user_and_issue(cx, seen, |user, tx| change(user, tx).map(NoTokens)).await
}

/// [`update_user`] for a change that may sign the user in.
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

/// Adds a new user to the transaction, with the events that tell of it.
pub(crate) fn add(cx: &Context, tx: &mut Transaction, user: &User) -> Result<()> {
    tx.create_user(user)?;
    events::user_changed(&cx.app, tx, None, Some(user))
}

/// The same for a changed one.
pub(crate) fn save(cx: &Context, tx: &mut Transaction, read: &Stored<User>, user: &User) -> Result<()> {
    tx.update_user(read, user)?;
    events::user_changed(&cx.app, tx, Some(read), Some(user))
}

/// The same for one who goes.
pub(crate) fn remove(cx: &Context, tx: &mut Transaction, read: &Stored<User>) -> Result<()> {
    tx.delete_user(read)?;
    events::user_changed(&cx.app, tx, Some(read), None)
}

/// [`remove`] and [`add`], for a user who takes over another's address.
pub(crate) fn replace(cx: &Context, tx: &mut Transaction, read: &Stored<User>, user: &User) -> Result<()> {
    tx.replace_user(read, user)?;
    events::user_changed(&cx.app, tx, Some(read), None)?;
    events::user_changed(&cx.app, tx, None, Some(user))
}

/// [`update_user`] for a step that writes the user itself, or deletes it.
pub(crate) async fn with_latest_user<T>(
    cx: &Context,
    seen: &Stored<User>,
    step: impl Fn(&Stored<User>, &mut Transaction) -> Result<T>,
) -> Result<T> {
    issue_with_latest_user(cx, seen, |read, tx| step(read, tx).map(NoTokens)).await
}

/// [`with_latest_user`] for a step that may sign the user in.
pub(crate) async fn issue_with_latest_user<D: Draft>(
    cx: &Context,
    seen: &Stored<User>,
    step: impl Fn(&Stored<User>, &mut Transaction) -> Result<D>,
) -> Result<D::Finished> {
    let (step, mut at_hand) = (&step, Some(seen.clone()));
    retry_if_stale(|| {
        let at_hand = at_hand.take();
        async move {
            let read = match at_hand {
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
