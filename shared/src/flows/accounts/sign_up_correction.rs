//! Taking back a sign-up whose address was mistyped. Left alone it would hold the username for a
//! week, and whoever reads the wrong address could verify it.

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

/// What was signed up. Sealed, it is the proof of having done so.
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
        ticket::redeem(&cx.app, CredentialKind::SignUpReceipt, sealed)
    }
}

/// A sign-up that replaces an earlier one. That is deleted if it is still pending, and if this one will
/// not be refused.
pub async fn sign_up_instead(cx: &Context, earlier: &SignUpReceipt, form: SignUp) -> Result<User> {
    let is_anothers =
        async |handle| Result::<_>::Ok(cx.app.store.holder(&[handle]).await?.is_some_and(|id| id != earlier.user_id));
    if let Some(username) = form.username.clone()
        && is_anothers(Handle::username(&String::from(username))).await?
    {
        return Err(Error::UsernameTaken);
    }
    let user = draft(cx, &form, &Metadata::default()).await?;
    if cx.app.settings.hide_accounts || !is_anothers(Handle::Email(form.email.clone())).await? {
        match cx.in_constant_time(remove(cx, earlier)).await {
            // It is somebody's now, or is gone already.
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
    // Under `HIDE_ACCOUNTS`, a sign-up for a taken address holds its username and nothing more.
    let mut tx = Transaction::default();
    if let Some(username) = &receipt.username {
        tx.release(&Handle::username(username), receipt.user_id, Error::UsernameTaken);
    }
    cx.commit(tx).await
}
