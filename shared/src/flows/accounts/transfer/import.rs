//! Importing a new account.

use super::{Account, Events};
use crate::model::{EmailState, Error, Result, User};
use crate::services::Context;
use crate::services::store::Transaction;
use crate::services::tombstones::{self, DeletedBy};

const HELD_BY_A_SIGN_UP: &str = "an unverified sign-up has this email address. Delete that account, and import again";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ImportOutcome {
    Created,
    /// An account already has this email address, and no id shows it to be someone else's. It was left unchanged.
    AlreadyHere,
}

/// Creates the account, and never changes an existing one. Sends no email. `spare_number` becomes the integer id if the
/// account has none.
pub async fn import(cx: &Context, account: &Account, spare_number: u64) -> Result<ImportOutcome> {
    import_with(cx, account, spare_number, Events::None).await
}

pub async fn import_with(cx: &Context, account: &Account, spare_number: u64, events: Events) -> Result<ImportOutcome> {
    account.require_within_limits()?;
    let user = account.to_user(cx, spare_number)?;
    let mut tx = Transaction::of(|tx| tx.create_user(&user))?;
    events.enqueue(cx, &mut tx, None, &user)?;
    match cx.commit(tx).await {
        Err(taken @ (Error::EmailTaken | Error::UsernameTaken | Error::IdTaken | Error::IdentityTaken)) => {
            match preview(cx, account).await? {
                ImportOutcome::AlreadyHere => Ok(ImportOutcome::AlreadyHere),
                ImportOutcome::Created => Err(taken),
            }
        }
        outcome => outcome.map(|()| ImportOutcome::Created),
    }
}

/// Whether any account has been deleted. If none has, there is no need to call [`deleted_by`].
pub async fn has_deletions(cx: &Context) -> Result<bool> {
    tombstones::any_exist(&cx.app).await
}

/// Returns who deleted this account, if it existed in this stack and was deleted. [`import`] does not check this, and
/// would restore the account.
pub async fn deleted_by(cx: &Context, account: &Account) -> Result<Option<DeletedBy>> {
    tombstones::find(&cx.app, account.id, account.external_id.as_deref(), &account.email).await
}

/// Returns what [`import`] would do, without writing.
pub async fn preview(cx: &Context, account: &Account) -> Result<ImportOutcome> {
    account.require_within_limits()?;
    if let Some(id) = account.id
        && let Some(user) = cx.app.store.user(id).await?
    {
        return if user.email == account.email { Ok(ImportOutcome::AlreadyHere) } else { Err(Error::IdTaken) };
    }
    for handle in account.handles() {
        let Some(holder) = cx.app.store.holder(std::slice::from_ref(&handle)).await? else { continue };
        return match cx.app.store.user(holder).await?.filter(|user| user.email == account.email) {
            Some(user) if is_unverified_sign_up(&user, account) => Err(Error::field("email", HELD_BY_A_SIGN_UP)),
            Some(user) if has_no_other_id(&user, account) => Ok(ImportOutcome::AlreadyHere),
            _ => Err(handle.taken()),
        };
    }
    for identity in &account.identities {
        if cx.app.store.user_by_identity(identity).await?.is_some() {
            return Err(Error::IdentityTaken);
        }
    }
    match &account.external_id {
        Some(id) if cx.app.store.user_by_external_id(id).await?.is_some() => Err(Error::IdTaken),
        _ => Ok(ImportOutcome::Created),
    }
}

/// Whether `user` is an unverified sign-up, and not an earlier import of `account`. Whoever signed up has not proved
/// that they own the email address, and may be a stranger.
fn is_unverified_sign_up(user: &User, account: &Account) -> bool {
    match user.email_state() {
        EmailState::Pending => true,
        // The first release did not mark imported accounts, so an external id or a matching hash identifies one.
        EmailState::InUse => user.external_id.is_none() && user.password_hash != account.password_hash,
        EmailState::Imported | EmailState::Invited | EmailState::Verified => false,
    }
}

/// Whether `account` has no id that shows it to be someone other than `user`.
fn has_no_other_id(user: &User, account: &Account) -> bool {
    // The first release left out the `auth0|` before an id.
    let is_own =
        |id: &str| user.external_id.as_deref().is_some_and(|own| own == id || Some(own) == id.strip_prefix("auth0|"));
    account.id.is_none()
        && account.number.is_none_or(|number| number == user.number)
        && account.external_id.as_deref().is_none_or(is_own)
}
