//! What operators and admins do to other people's accounts. An interface first checks who is asking, with
//! [`authenticate`] or [`authenticate_browser`], and then makes its changes through an [`Authority`].

mod access;
mod authority;
mod creation;
mod last_admin;
mod lookup;
mod search;
pub mod undelivered;

use uuid::Uuid;

pub use self::access::{authenticate, authenticate_browser};
pub use self::authority::Authority;
pub use self::creation::{FIRST_ADMINS_NUMBERS, create, create_with, invite};
pub use self::last_admin::{delete_as, update_as};
pub use self::lookup::{find, find_by_id, list, list_by_external_id};
pub use self::search::{SearchResults, index_addresses, index_addresses_if_few, search};
use super::ownership::change_email;
use super::verification::enqueue_invitation;
use super::{EmailProof, OwnershipCheck, deletion, password};
use crate::flows::sessions;
use crate::flows::user_writes::update_user;
use crate::model::rules::RevokingEvent;
use crate::model::{
    AuditEvent, Email, EmailState, Groups, Identity, Metadata, ProfileChanges, Result, Role, SessionRef, User, cognito,
};
use crate::services::Context;
use crate::services::mail::{self, Notice};
use crate::services::passwords::NewPassword;
use crate::services::providers::registry;
use crate::services::store::{Stored, Transaction};
use crate::services::tombstones::DeletedBy;

/// The changes that an admin makes to an account, or the details of a new one. The default changes nothing.
#[derive(Default)]
pub struct Changes {
    pub role: Option<Role>,
    pub is_active: Option<bool>,
    pub is_verified: Option<bool>,
    pub email_verified: Option<bool>,
    pub email: Option<Email>,
    pub password: Option<NewPassword>,
    pub profile: ProfileChanges,
    /// Replaces all of the user's groups.
    pub groups: Option<Groups>,
    /// Replaces only the keys that it contains.
    pub app_metadata: Metadata,
    pub remove_totp: bool,
    pub remove_passkeys: bool,
    pub remove_identities: bool,
    /// The id of a single passkey to remove.
    pub remove_passkey: Option<Uuid>,
    pub remove_identity: Option<String>,
}

impl Changes {
    /// Applies the fields that are handled in the same way for a new account and an existing one.
    fn apply_details(&self, user: &mut User) -> Result<()> {
        self.profile.apply(user)?;
        user.role = self.role.unwrap_or(user.role);
        user.is_verified = self.is_verified.unwrap_or(user.is_verified);
        if let Some(groups) = &self.groups {
            user.groups = groups.clone();
        }
        user.change_app_metadata(&self.app_metadata)
    }

    /// Applies the changes to an existing user. `ownership` is given if the email address is to be marked as verified.
    fn apply(
        &self,
        cx: &Context,
        user: &mut User,
        hash: Option<&String>,
        ownership: Option<&OwnershipCheck>,
        tx: &mut Transaction,
    ) -> Result<()> {
        // Stop a pending sign-up from expiring. Otherwise the admin's changes would vanish with it, and a disabled
        // sign-up would free its email address for another try.
        let before = user.clone();
        user.mark_used();
        self.apply_details(user)?;
        // A sign-up that is only disabled or enabled still counts as unused, because its data may still be a
        // stranger's.
        user.is_unused =
            before.is_never_used() && differences(&before, user).is_empty() && self.email.is_none() && hash.is_none();
        if let Some(active) = self.is_active.filter(|active| *active != user.is_active) {
            // Enabling an account revokes too, because release 0.2.0 left links valid when it disabled an account.
            user.revoke(RevokingEvent::AccountDisabled, None);
            user.is_active = active;
        }
        let new_email = self.email.as_ref().filter(|email| **email != user.email);
        if let Some(email) = new_email {
            // An invited user's old email address is not notified. It is being changed because it was wrong, and the
            // stranger who reads it must not learn the right one.
            if user.email_state() != EmailState::Invited {
                mail::notify(cx, tx, user, Notice::EmailChanged { to: email.clone() })?;
            }
            change_email(cx, user, email, tx)?;
        }
        if let Some(ownership) = ownership {
            ownership.mark_verified(
                cx,
                user,
                if hash.is_some() { EmailProof::NewPassword } else { EmailProof::OnRequest },
                tx,
            )?;
        }
        if self.email_verified == Some(false) {
            user.email_verified = false;
            // Only the flag stops a used verification link from working again, so revoke the links.
            user.end_links();
        }
        if let Some(hash) = hash {
            user.set_password(Some(hash.clone()), None);
            // `set_password` keeps an unverified account's links, in case a stranger is changing the password. An admin
            // is trusted, so revoke them.
            user.end_links();
            mail::notify(cx, tx, user, Notice::PasswordChanged)?;
        }
        if self.remove_totp {
            cognito::remove_second_factor(user)?;
        }
        if self.remove_totp && user.remove_totp() {
            mail::notify(cx, tx, user, Notice::TotpRemoved)?;
        }
        if user.remove_passkeys(|passkey| self.remove_passkeys || self.remove_passkey == Some(passkey.id)) {
            mail::notify(cx, tx, user, Notice::PasskeyRemoved)?;
        }
        let should_unlink = |identity: &Identity| self.remove_identities || self.remove_identity == Some(identity.id());
        while let Some(index) = user.identities.iter().position(should_unlink) {
            let provider = user.unlink(index, None).provider;
            mail::notify(cx, tx, user, Notice::IdentityUnlinked { provider })?;
        }
        if new_email.is_some() && user.email_state() == EmailState::Invited && user.is_active {
            enqueue_invitation(cx, user, tx)?;
        }
        Ok(())
    }
}

pub async fn update(cx: &Context, before: &Stored<User>, changes: &Changes) -> Result<User> {
    update_if(cx, before, changes, |_, _, _| Ok(())).await
}

/// Like [`update`], but `guard` sees the user before and after the changes, and may refuse them.
async fn update_if(
    cx: &Context,
    before: &Stored<User>,
    changes: &Changes,
    guard: impl Fn(&User, &User, &mut Transaction) -> Result<()>,
) -> Result<User> {
    let hash = hash_if_given(cx, changes.password.as_ref(), before).await?;
    let ownership = match changes.email_verified {
        Some(true) => Some(OwnershipCheck::load(cx, changes.email.as_ref().unwrap_or(&before.email)).await?),
        _ => None,
    };
    let rules = registry::rules(&cx.app).await?;
    let updated = update_user(cx, before, |user, tx| {
        let was = user.clone();
        changes.apply(cx, user, hash.as_ref(), ownership.as_ref(), tx)?;
        rules.preserve_revocations(&was, user);
        guard(&was, user, tx)
    });
    let (user, ()) = updated.await?;
    match differences(before, &user).as_str() {
        "" => cx.log(AuditEvent::UserUpdated, Some(user.id), Some("")),
        changed => cx.audit_with(AuditEvent::UserUpdated, Some(user.id), Some(changed)).await,
    }
    Ok(user)
}

/// Describes what changed, for the audit log. Rights appear with their new values, and personal data only by field
/// name.
fn differences(before: &User, after: &User) -> String {
    let differences = [
        (before.role != after.role, format!("role={}", after.role.name())),
        (before.is_active != after.is_active, format!("is_active={}", after.is_active)),
        (before.is_verified != after.is_verified, format!("is_verified={}", after.is_verified)),
        (before.email_verified != after.email_verified, format!("email_verified={}", after.email_verified)),
        (before.groups != after.groups, format!("groups={}", after.groups.names().join(","))),
        (before.app_metadata != after.app_metadata, "app_metadata".into()),
        (before.user_metadata != after.user_metadata, "user_metadata".into()),
        (before.email != after.email, "email".into()),
        (before.username != after.username, "username".into()),
        (before.profile != after.profile, "profile".into()),
        (before.password_hash != after.password_hash, "password".into()),
        (before.has_totp() != after.has_totp(), "totp".into()),
        (before.passkeys.len() != after.passkeys.len(), "passkeys".into()),
        (before.identities.len() != after.identities.len(), "identities".into()),
    ];
    differences.into_iter().filter_map(|(changed, what)| changed.then_some(what)).collect::<Vec<_>>().join(" ")
}

async fn hash_if_given(cx: &Context, password: Option<&NewPassword>, user: &User) -> Result<Option<String>> {
    let Some(password) = password else { return Ok(None) };
    password.check_for(user, cx).await?;
    cx.hash_password(password).await.map(Some)
}

pub async fn log_out(cx: &Context, user: &Stored<User>) -> Result<()> {
    update_user(cx, user, |user, _| {
        user.revoke(RevokingEvent::SignedOutEverywhere, None);
        Ok(())
    })
    .await?;
    cx.audit(AuditEvent::LoggedOutEverywhere, user.id).await;
    Ok(())
}

/// Ends one of the user's sessions. A session that has already ended is not an error.
pub async fn end_session(cx: &Context, user: &User, session_id: Uuid) -> Result<()> {
    sessions::end(cx, SessionRef { user_id: user.id, session_id }, AuditEvent::SessionRevoked).await
}

/// Sends the user the "Forgot password" email. The current password works until the link is used.
pub async fn send_reset(cx: &Context, user: &User) -> Result<()> {
    password::send_reset(cx, user).await
}

pub async fn delete(cx: &Context, user: &Stored<User>) -> Result<()> {
    deletion::delete(cx, user, DeletedBy::Admin, |_, _| Ok(())).await
}
