//! Replacing a sign-up whose email address was mistyped. Otherwise that sign-up would hold the username for a week, and
//! whoever receives email at the mistyped address could verify it.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::deletion::delete;
use super::sign_up::{SignUp, draft, store};
use crate::model::rules::CredentialKind;
use crate::model::{Email, EmailState, Error, Handle, Metadata, Profile, Result, User};
use crate::services::Context;
use crate::services::store::Transaction;
use crate::services::tokens::ticket;
use crate::services::tombstones::DeletedBy;

/// The details of a sign-up. Sealed as a ticket, they prove that the bearer made that sign-up.
#[derive(Serialize, Deserialize)]
pub struct SignUpReceipt {
    user_id: Uuid,
    pub email: Email,
    pub username: Option<String>,
    pub profile: Profile,
}

impl SignUpReceipt {
    pub const LIFETIME: TimeDelta = TimeDelta::hours(1);

    pub fn issue(cx: &Context, user: &User) -> Result<String> {
        let User { id, email, username, profile, .. } = user.clone();
        let receipt = Self { user_id: id, email, username, profile };
        ticket::issue(&cx.app, CredentialKind::SignUpReceipt, cx.now() + Self::LIFETIME, &receipt)
    }

    pub fn open(cx: &Context, sealed: &str) -> Option<Self> {
        ticket::open(&cx.app, CredentialKind::SignUpReceipt, sealed)
    }
}

/// Signs up in place of an earlier sign-up. The earlier account is deleted only if it is still pending, and only if the
/// new sign-up is not going to be refused.
pub async fn sign_up_instead(cx: &Context, earlier: &SignUpReceipt, form: SignUp) -> Result<User> {
    let is_taken_by_another =
        async |handle| Result::<_>::Ok(cx.app.store.holder(&[handle]).await?.is_some_and(|id| id != earlier.user_id));
    if let Some(username) = form.username.clone()
        && is_taken_by_another(Handle::username(&String::from(username))).await?
    {
        return Err(Error::UsernameTaken);
    }
    let user = draft(cx, &form, &Metadata::default()).await?;
    if cx.app.settings.hide_accounts || !is_taken_by_another(Handle::Email(form.email.clone())).await? {
        match cx.in_constant_time(remove(cx, earlier)).await {
            // The earlier account is now in use, or is already gone.
            Err(Error::AlreadyVerified | Error::UserNotFound | Error::UsernameTaken) => {}
            removed => removed?,
        }
    }
    cx.in_constant_time(store(cx, user, &form.password)).await
}

async fn remove(cx: &Context, receipt: &SignUpReceipt) -> Result<()> {
    if let Some(user) = cx.app.store.user(receipt.user_id).await? {
        let is_pending = |user: &User| user.email_state() == EmailState::Pending;
        return delete(cx, &user, DeletedBy::Owner, |user, _| {
            if is_pending(user) { Ok(()) } else { Err(Error::AlreadyVerified) }
        })
        .await;
    }
    // Under `HIDE_ACCOUNTS`, a sign-up with a taken email address stores no user, and only reserves its username.
    let mut tx = Transaction::default();
    if let Some(username) = &receipt.username {
        tx.release(&Handle::username(username), receipt.user_id, Error::UsernameTaken);
    }
    cx.commit(tx).await
}
