//! The user record.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::metadata::as_text;
use super::rules::{RevokingEvent, SessionOrigin};
use super::{
    CognitoUser, Email, Error, Groups, Identity, Metadata, Passkey, Problem, Profile, Refusal, Result, StoredConsent,
    Time, Totp, cognito,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum Role {
    #[default]
    Customer,
    Owner,
    Admin,
}

impl Role {
    pub fn parse(text: &str) -> Result<Self, Problem> {
        let roles = [Self::Customer, Self::Owner, Self::Admin];
        let role = roles.into_iter().find(|role| role.name().eq_ignore_ascii_case(text.trim()));
        role.ok_or_else(|| "Role must be customer, owner or admin".into())
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Customer => "customer",
            Self::Owner => "owner",
            Self::Admin => "admin",
        }
    }
}

/// Whether an account's email address is verified, and if it is not, why the account exists.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum EmailState {
    /// A sign-up that nobody has verified or signed in to. It expires.
    Pending,
    /// Unverified, and kept because someone has signed in to it or an operator has changed it.
    InUse,
    /// Imported from another system, where it was not verified.
    Imported,
    /// Made by an invitation that has not been accepted.
    Invited,
    Verified,
}

/// A snapshot of a user's two main epochs. While both stay the same, the user's password and email address have not
/// changed, and their sessions have not been revoked in bulk.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Epochs {
    pub session: i64,
    link: i64,
}

/// When and where the password was last reset.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LastReset {
    pub at: Time,
    /// A keyed digest of the client's IP address.
    pub client: String,
}

/// Which of an account's values an import had to assume or generate, and what kind of file the account came from.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct ImportAssumptions {
    /// The source did not say whether the email address was verified.
    pub assumed_verification: bool,
    /// The source had no integer id, so the import allocated one.
    pub drew_number: bool,
    /// The source had no UUID, so the import generated one.
    pub drew_id: bool,
    /// The account came from a Postern export, so it may have been in use in the stack that exported it.
    pub from_export: bool,
}

/// A user's account, with its credentials. It has no `Debug`, which would show the password hash.
///
/// An epoch is a counter that is raised to revoke everything that was issued under its earlier value.
#[derive(Clone, Serialize, Deserialize)]
pub struct User {
    pub id: Uuid,
    /// The user's id in the contracts that have integer ids.
    pub number: u64,
    /// The id in the system that the user was imported from, if it is neither a UUID nor an integer.
    pub external_id: Option<String>,
    pub email: Email,
    /// The username as the user spelled it. Look-ups ignore case.
    pub username: Option<String>,
    pub profile: Profile,
    /// The user cannot write `groups` or `app_metadata`. Access tokens carry both.
    #[serde(default, skip_serializing_if = "Groups::is_empty")]
    pub groups: Groups,
    #[serde(default, with = "as_text", skip_serializing_if = "Metadata::is_empty")]
    pub app_metadata: Metadata,
    /// Metadata that the user may write. No token carries it.
    #[serde(default, with = "as_text", skip_serializing_if = "Metadata::is_empty")]
    pub user_metadata: Metadata,
    pub role: Role,
    pub is_active: bool,
    /// A flag for the operator's own use, such as marking a vetted owner. It says nothing about the email address.
    pub is_verified: bool,
    pub email_verified: bool,
    pub created_at: Time,
    pub updated_at: Time,

    /// Whether `external_id` has a marker, the item that makes it unique. The first release made no such markers, and
    /// let two users share an id.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) holds_external_id: bool,
    pub(crate) password_hash: Option<String>,
    /// Set for a user whose move from Cognito is not finished. While the Cognito pool is still asked, it checks the
    /// user's logins, and `password_hash` does not.
    pub(crate) cognito: Option<CognitoUser<String>>,
    /// The user's authenticator app. It counts as a factor only once it is confirmed.
    pub(crate) totp: Option<Totp>,
    /// The session that turned `totp` on. It counts as having passed the app, although it signed in without it.
    pub(crate) totp_set_up_in: Option<Uuid>,
    /// Rises each time that an authenticator app is turned on, and so identifies the current one.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) totp_epoch: i64,
    /// An authenticator app that is being set up to replace `totp`. The old app works until this one is confirmed.
    pub(crate) next_totp: Option<Totp>,
    #[serde(default)]
    pub(crate) passkeys: Vec<Passkey>,
    /// Set once any passkey has been removed. It ends the passkey sessions of release 0.2.0, which do not record which
    /// passkey opened them.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) has_removed_passkey: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) identities: Vec<Identity>,
    /// The ids of the most recently unlinked identities. The provider's claims alone cannot link these again.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) unlinked: Vec<String>,
    /// The user's consents to OAuth clients, newest first. They are kept in the user's item so that withdrawing one
    /// ends the client's sessions in a single write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) consents: Vec<StoredConsent>,

    /// A session is valid only while its epoch equals this one, so raising it ends all sessions in one write.
    pub(crate) session_epoch: i64,
    /// The one session that survived the last raise of `session_epoch`, such as the one that changed the password.
    pub(crate) spared_session: Option<Uuid>,
    /// The epoch for sessions that passed only one factor. Raising it ends only those.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) single_factor_epoch: i64,
    /// The epoch for emailed links and codes. Raising it cancels all of them.
    pub(crate) link_epoch: i64,
    pub(crate) last_reset: Option<LastReset>,
    /// Counts requests to change the email address. Only the latest request's link works.
    #[serde(default)]
    pub(crate) move_number: i64,
    /// The origin of the session that last asked to change the email address. Revoking it cancels the request.
    pub(crate) move_origin: Option<Box<SessionOrigin>>,
    /// While the email address was unverified, someone tried to sign up with it and a different password. So whoever
    /// verifies the email address may not be the person who chose the current password.
    #[serde(default)]
    pub(crate) contested: bool,
    /// The account came from another system, and its email address has not been verified since.
    #[serde(default)]
    pub(crate) imported: bool,
    /// The account was made by an invitation, and its email address has not been verified since.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) invited: bool,
    /// The account was made by a sign-up, and not on someone's behalf. Release 0.2.0 did not record this.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_self_made: bool,
    /// A sign-up that nobody has signed in to, and that no admin has edited, although it no longer expires.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_unused: bool,
    /// A keyed digest of the account's first email address, if the account may have been imported. A later import
    /// recognises the account by it.
    pub(crate) imported_email: Option<String>,
    /// Set until someone signs in to an imported account or changes it. Until then, a later import may update it.
    pub(crate) as_imported: Option<ImportAssumptions>,
    /// When the account expires. Set only while it is [`EmailState::Pending`].
    pub(crate) expires_at: Option<Time>,
}

fn is_zero(epoch: &i64) -> bool {
    *epoch == 0
}

impl User {
    /// Identities are limited because they are kept in the user's item, which every request reads.
    pub(crate) const MAX_IDENTITIES: usize = 10;

    pub(crate) fn new(email: Email, now: Time) -> Self {
        // Epochs start at the current time, not at zero, so that a deleted account's tokens and links do not become
        // valid again when an import brings its id back.
        let epoch = now.timestamp_micros();
        Self {
            id: Uuid::new_v4(),
            number: 0,
            external_id: None,
            email,
            username: None,
            profile: Profile::default(),
            groups: Groups::default(),
            app_metadata: Metadata::default(),
            user_metadata: Metadata::default(),
            role: Role::default(),
            is_active: true,
            is_verified: false,
            email_verified: false,
            created_at: now,
            updated_at: now,
            holds_external_id: false,
            password_hash: None,
            cognito: None,
            totp: None,
            totp_set_up_in: None,
            totp_epoch: 0,
            next_totp: None,
            passkeys: Vec::new(),
            has_removed_passkey: false,
            identities: Vec::new(),
            unlinked: Vec::new(),
            consents: Vec::new(),
            session_epoch: epoch,
            spared_session: None,
            single_factor_epoch: 0,
            link_epoch: epoch,
            last_reset: None,
            move_number: 0,
            move_origin: None,
            contested: false,
            imported: false,
            invited: false,
            is_self_made: false,
            is_unused: false,
            imported_email: None,
            as_imported: None,
            expires_at: None,
        }
    }

    /// Stands in for a user who does not exist, where the same work must be done either way.
    pub(crate) fn decoy(now: Time) -> Self {
        Self { email_verified: true, ..Self::new(Email::decoy(), now) }
    }

    pub fn email_state(&self) -> EmailState {
        match self {
            Self { email_verified: true, .. } => EmailState::Verified,
            Self { expires_at: Some(_), .. } => EmailState::Pending,
            Self { invited: true, .. } => EmailState::Invited,
            Self { imported: true, .. } => EmailState::Imported,
            _ => EmailState::InUse,
        }
    }

    pub(crate) fn change_app_metadata(&mut self, changes: &Metadata) -> Result<()> {
        self.app_metadata.change_within(changes, "app_metadata", Metadata::LARGEST_APP_BYTES)
    }

    pub(crate) fn change_user_metadata(&mut self, changes: &Metadata) -> Result<()> {
        self.user_metadata.change_within(changes, "user_metadata", Metadata::LARGEST_USER_BYTES)
    }

    /// Whether the account is an unverified sign-up that nobody has signed in to, and so holds only what was given at
    /// sign-up.
    pub(crate) fn is_never_used(&self) -> bool {
        !self.email_verified && (self.expires_at.is_some() || self.is_unused)
    }

    /// Marks a sign-up as used, and keeps it from expiring.
    pub(crate) fn mark_used(&mut self) {
        self.is_unused = false;
        self.expires_at = None;
    }

    pub(crate) fn epochs(&self) -> Epochs {
        Epochs { session: self.session_epoch, link: self.link_epoch }
    }

    pub fn has_password(&self) -> bool {
        self.password_hash.is_some() || self.awaits_cognito()
    }

    pub fn has_totp(&self) -> bool {
        self.totp.as_ref().is_some_and(|totp| totp.confirmed)
    }

    pub fn passkeys(&self) -> &[Passkey] {
        &self.passkeys
    }

    pub fn identities(&self) -> &[Identity] {
        &self.identities
    }

    /// Links the identity if it is not linked yet, and records that it has just been used. Returns whether it is new to
    /// the user.
    pub(crate) fn link_identity(&mut self, identity: &Identity, now: Time) -> Result<bool> {
        let used = Identity { linked_at: Some(now), last_used_at: Some(now), ..identity.clone() };
        if let Some(known) = self.identities.iter_mut().find(|known| known.is(identity)) {
            *known = Identity { linked_at: known.linked_at, email: used.email.clone().or(known.email.take()), ..used };
            return Ok(false);
        }
        if self.identities.len() >= Self::MAX_IDENTITIES {
            return Err(Error::Refused(Refusal::TooManyIdentities));
        }
        self.unlinked.retain(|id| *id != identity.id());
        self.identities.push(used);
        Ok(true)
    }

    /// Removes the identity at this index, and ends every session but `spared`.
    pub(crate) fn unlink(&mut self, index: usize, spared: Option<Uuid>) -> Identity {
        self.revoke(RevokingEvent::IdentityUnlinked, spared);
        let identity = self.identities.remove(index);
        self.unlinked.insert(0, identity.id());
        self.unlinked.truncate(Self::MAX_IDENTITIES);
        identity
    }

    /// Removes the matching passkeys, and ends the sessions that they opened. Returns whether any matched.
    pub(crate) fn remove_passkeys(&mut self, should_remove: impl Fn(&Passkey) -> bool) -> bool {
        let has_any = self.passkeys.iter().any(&should_remove);
        if has_any {
            self.passkeys.retain(|passkey| !should_remove(passkey));
            self.revoke(RevokingEvent::PasskeyRemoved, None);
        }
        has_any
    }

    /// Removes and returns the authenticator app that is being set up, if there is one.
    pub(crate) fn take_enrolment(&mut self) -> Option<Totp> {
        self.next_totp.take().or(self.totp.take_if(|totp| !totp.confirmed))
    }

    /// Removes the authenticator app, and any that is being set up. Returns whether two-step verification was on.
    pub(crate) fn remove_totp(&mut self) -> bool {
        self.take_enrolment();
        self.totp.take().is_some()
    }

    /// Ends every session but `except`. Call [`Self::revoke`] instead, which also ends what those sessions began.
    pub(super) fn end_sessions(&mut self, except: Option<Uuid>) {
        self.session_epoch += 1;
        self.spared_session = except;
    }

    /// Cancels every outstanding emailed link and code.
    pub(crate) fn end_links(&mut self) {
        self.link_epoch += 1;
    }

    pub(crate) fn cancel_email_change(&mut self) {
        self.move_number += 1;
        self.move_origin = None;
    }

    /// Sets or removes the password, and revokes what was begun under the old one.
    pub(crate) fn set_password(&mut self, hash: Option<String>, keep_session: Option<Uuid>) {
        self.password_hash = hash;
        cognito::finish_move(self);
        self.revoke(RevokingEvent::PasswordChanged, keep_session);
    }

    /// Changes the email address, and cancels emailed links and codes. The caller must set `email_verified`.
    pub(crate) fn change_email(&mut self, email: Email) {
        self.email = email;
        self.contested = false;
        self.move_origin = None;
        self.revoke(RevokingEvent::EmailChanged, None);
    }
}
