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
use super::verification::mail_invitation;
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

#[derive(Default)]
pub struct Changes {
    pub role: Option<Role>,
    pub is_active: Option<bool>,
    pub is_verified: Option<bool>,
    pub email_verified: Option<bool>,
    pub email: Option<Email>,
    pub password: Option<NewPassword>,
    pub profile: ProfileChanges,
    /// In place of those that the user has.
    pub groups: Option<Groups>,
    /// Replaces the keys that it names.
    pub app_metadata: Metadata,
    pub remove_totp: bool,
    pub remove_passkeys: bool,
    pub remove_identities: bool,
    /// One of them, by its id.
    pub remove_passkey: Option<Uuid>,
    pub remove_identity: Option<String>,
}

impl Changes {
    /// The part that is the same for a new account and an old one.
    fn describe(&self, user: &mut User) -> Result<()> {
        self.profile.apply(user)?;
        user.role = self.role.unwrap_or(user.role);
        user.is_verified = self.is_verified.unwrap_or(user.is_verified);
        if let Some(groups) = &self.groups {
            user.groups = groups.clone();
        }
        user.change_app_metadata(&self.app_metadata)
    }

    /// `ownership` is given if the address is to be marked as verified.
    fn apply(
        &self,
        cx: &Context,
        user: &mut User,
        hash: Option<&String>,
        ownership: Option<&OwnershipCheck>,
        tx: &mut Transaction,
    ) -> Result<()> {
        // The operator's work must not vanish, nor a blocked sign-up free its address for another try.
        let before = user.clone();
        user.mark_used();
        self.describe(user)?;
        // Disabling a sign-up does not make what it says any less a stranger's.
        user.is_unused =
            before.is_never_used() && differences(&before, user).is_empty() && self.email.is_none() && hash.is_none();
        if let Some(active) = self.is_active.filter(|active| *active != user.is_active) {
            // Enabling does this too, for an account whose links release 0.2.0 left in place when it was disabled.
            user.revoke(RevokingEvent::AccountDisabled, None);
            user.is_active = active;
        }
        let new_address = self.email.as_ref().filter(|email| **email != user.email);
        if let Some(email) = new_address {
            // An invitation's address is changed because it was wrong, and a stranger must not learn the right one.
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
            // A used verification link is held off only by the flag.
            user.end_links();
        }
        if let Some(hash) = hash {
            user.set_password(Some(hash.clone()), None);
            // An admin is no stranger, so the links to an unverified email end too.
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
        let is_to_go = |identity: &Identity| self.remove_identities || self.remove_identity == Some(identity.id());
        while let Some(place) = user.identities.iter().position(is_to_go) {
            let provider = user.unlink(place, None).provider;
            mail::notify(cx, tx, user, Notice::IdentityUnlinked { provider })?;
        }
        if new_address.is_some() && user.email_state() == EmailState::Invited && user.is_active {
            mail_invitation(cx, user, tx)?;
        }
        Ok(())
    }
}

pub async fn update(cx: &Context, before: &Stored<User>, changes: &Changes) -> Result<User> {
    update_if(cx, before, changes, |_, _, _| Ok(())).await
}

/// [`update`], if `guard` has nothing against the user as they were and as they would be.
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
        rules.keep_endings(&was, user);
        guard(&was, user, tx)
    });
    let (user, ()) = updated.await?;
    match differences(before, &user).as_str() {
        "" => cx.log(AuditEvent::UserUpdated, Some(user.id), Some("")),
        changed => cx.audit_with(AuditEvent::UserUpdated, Some(user.id), Some(changed)).await,
    }
    Ok(user)
}

/// For the log: rights with their new values, and personal data by name alone.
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

/// One that has ended already is no error.
pub async fn end_session(cx: &Context, user: &User, session_id: Uuid) -> Result<()> {
    sessions::end(cx, SessionRef { user_id: user.id, session_id }, AuditEvent::SessionRevoked).await
}

/// The same mail that "Forgot password" sends. The present password works until the link is used.
pub async fn send_reset(cx: &Context, user: &User) -> Result<()> {
    password::send_reset(cx, user).await
}

pub async fn delete(cx: &Context, user: &Stored<User>) -> Result<()> {
    deletion::delete(cx, user, DeletedBy::Admin, |_, _| Ok(())).await
}
