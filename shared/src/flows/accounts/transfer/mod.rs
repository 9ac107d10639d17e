//! Importing accounts from another system, and exporting them.

mod import;
mod maintenance;
mod update;

use std::collections::HashSet;

use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use self::import::{ImportOutcome, deleted_by, has_deletions, import, import_with, preview};
pub use self::maintenance::{close_cognito, index_external_id};
pub use self::update::{UpdateOutcome, preview_update, update, update_with};
pub use crate::model::{CognitoClient, CognitoUser};
use crate::model::{
    Email, Error, Groups, Handle, Identity, ImportAssumptions, Metadata, Passkey, Profile, Result, Role, Time,
    TotpSecrets, User,
};
use crate::services::store::Transaction;
pub use crate::services::tombstones::DeletedBy;
use crate::services::{Context, events, tombstones};

/// The version of the export format, which each line carries as `postern`.
pub const EXPORT_FORMAT: u32 = 1;

/// Whether an import sends events. An app that is migrating to Postern already knows its users.
#[derive(Clone, Copy, PartialEq)]
pub enum Events {
    None,
    Send,
}

impl Events {
    fn enqueue(self, cx: &Context, tx: &mut Transaction, before: Option<&User>, after: &User) -> Result<()> {
        match before {
            _ if self == Self::None => Ok(()),
            // A receiver of events takes a different id for a different user.
            Some(before) if before.id != after.id => {
                events::user_changed(&cx.app, tx, Some(before), None)?;
                events::user_changed(&cx.app, tx, None, Some(after))
            }
            _ => events::user_changed(&cx.app, tx, before, Some(after)),
        }
    }
}

/// A complete account, in a form that does not depend on any stack's secret. It is one line of an export.
#[derive(Clone, Serialize, Deserialize)]
pub struct Account {
    pub postern: u32,
    pub id: Option<Uuid>,
    pub number: Option<u64>,
    pub external_id: Option<String>,
    pub email: Email,
    pub username: Option<String>,
    #[serde(flatten)]
    pub profile: Profile,
    #[serde(default, skip_serializing_if = "Groups::is_empty")]
    pub groups: Groups,
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub app_metadata: Metadata,
    #[serde(default, skip_serializing_if = "Metadata::is_empty")]
    pub user_metadata: Metadata,
    pub role: Role,
    pub is_active: bool,
    pub is_verified: bool,
    pub email_verified: bool,
    pub password_hash: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cognito: Option<CognitoUser<CognitoClient>>,
    pub totp: Option<TotpSecrets>,
    pub passkeys: Vec<Passkey>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub identities: Vec<Identity>,
    pub created_at: Option<Time>,
    pub updated_at: Option<Time>,
    pub contested: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub invited: bool,
    pub expires_at: Option<Time>,
    /// Set for a row from another system, which may describe only part of the account. `None` for a row of a Postern
    /// export, which is complete.
    #[serde(skip)]
    pub partial: Option<AssumedFields>,
}

/// Which fields of an [`Account`] hold an assumed value, because the source did not give one.
#[derive(Clone, Copy, Default)]
pub struct AssumedFields {
    pub role: bool,
    pub is_active: bool,
    pub email_verified: bool,
    /// The source did not state that the user has no second factor.
    pub totp: bool,
}

impl Account {
    pub fn new(email: Email) -> Self {
        let blank = Self::of(User::new(email, Time::UNIX_EPOCH), None);
        Self { id: None, number: None, created_at: None, updated_at: None, ..blank }
    }

    fn of(user: User, totp: Option<TotpSecrets>) -> Self {
        Self {
            postern: EXPORT_FORMAT,
            id: Some(user.id),
            number: Some(user.number),
            external_id: user.external_id,
            email: user.email,
            username: user.username,
            profile: user.profile,
            groups: user.groups,
            app_metadata: user.app_metadata,
            user_metadata: user.user_metadata,
            role: user.role,
            is_active: user.is_active,
            is_verified: user.is_verified,
            email_verified: user.email_verified,
            password_hash: user.password_hash,
            cognito: None,
            totp,
            passkeys: user.passkeys.into_iter().map(|passkey| Passkey { added_in: None, ..passkey }).collect(),
            identities: user.identities,
            created_at: Some(user.created_at),
            updated_at: Some(user.updated_at),
            contested: user.contested,
            invited: user.invited,
            expires_at: user.expires_at,
            partial: None,
        }
    }

    fn to_user(&self, cx: &Context, spare_number: u64) -> Result<User> {
        let new = User::new(self.email.clone(), cx.now());
        let Account { external_id, username, profile, password_hash, passkeys, identities, .. } = self.clone();
        Ok(User {
            id: self.id.unwrap_or(new.id),
            number: self.number.unwrap_or(spare_number),
            // An account that expires gets no marker for its external id, because the marker would outlive it.
            holds_external_id: external_id.is_some() && self.expires_at.is_none(),
            external_id,
            username,
            profile,
            groups: self.groups.clone(),
            app_metadata: self.app_metadata.clone(),
            user_metadata: self.user_metadata.clone(),
            role: self.role,
            is_active: self.is_active,
            is_verified: self.is_verified,
            email_verified: self.email_verified,
            created_at: self.created_at.unwrap_or(new.created_at),
            updated_at: self.updated_at.unwrap_or(new.updated_at),
            password_hash,
            cognito: self.cognito.as_ref().map(|at_pool| cx.app.vault.seal_cognito(at_pool)).transpose()?,
            totp: self.totp.as_ref().map(|secrets| cx.app.vault.seal_totp(secrets, true)).transpose()?,
            passkeys,
            identities,
            contested: self.contested,
            invited: self.invited && !self.email_verified,
            imported: !self.email_verified,
            imported_email: self.expires_at.is_none().then(|| tombstones::email_digest(&cx.app, &self.email)),
            expires_at: self.expires_at,
            as_imported: Some(ImportAssumptions {
                assumed_verification: self.partial.is_some_and(|assumed| assumed.email_verified),
                drew_number: self.number.is_none(),
                drew_id: self.id.is_none(),
                from_export: self.partial.is_none(),
            }),
            ..new
        })
    }

    fn require_within_limits(&self) -> Result<()> {
        self.app_metadata.require_within("app_metadata", Metadata::LARGEST_APP_BYTES)?;
        self.user_metadata.require_within("user_metadata", Metadata::LARGEST_USER_BYTES)?;
        let distinct: HashSet<_> = self.identities.iter().map(Identity::id).collect();
        if distinct.len() < self.identities.len() || distinct.len() > User::MAX_IDENTITIES {
            return Err(Error::field(
                "identities",
                format!("it may have at most {} identities, with no duplicates", User::MAX_IDENTITIES),
            ));
        }
        self.handles().iter().try_for_each(Handle::check_key_length)
    }

    /// Returns the handles that must be unique to this account, the email address first.
    pub fn handles(&self) -> Vec<Handle> {
        let username = self.username.as_deref().map(Handle::username);
        [Some(Handle::Email(self.email.clone())), username, self.number.map(Handle::Number)]
            .into_iter()
            .flatten()
            .collect()
    }
}

pub fn export(cx: &Context, user: User) -> Result<Account> {
    let totp = user.totp.as_ref().filter(|totp| totp.confirmed).map(|totp| cx.app.vault.open_totp(totp)).transpose()?;
    let cognito = user.cognito.as_ref().map(|at_pool| cx.app.vault.open_cognito(at_pool)).transpose()?;
    Ok(Account { cognito, ..Account::of(user, totp) })
}
