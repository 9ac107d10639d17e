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

/// How far an account's address has been proved.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum EmailState {
    /// A sign-up that nobody has verified or signed in to. It expires.
    Pending,
    /// Unverified, and kept because someone has signed in to it or an operator has changed it.
    InUse,
    /// Unverified in the system that it came from.
    Imported,
    /// Made by an invitation that has not been accepted.
    Invited,
    Verified,
}

/// While these stay the same, so do the user's password and address, and no session has been revoked in bulk.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Epochs {
    pub session: i64,
    link: i64,
}

/// When and where the password was last reset.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LastReset {
    pub at: Time,
    /// A keyed digest of the client's address.
    pub client: String,
}

/// What an import had to make up for an account, and where it came from.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct ImportAssumptions {
    pub assumed_verification: bool,
    pub drew_number: bool,
    pub drew_id: bool,
    /// It may have been in use in the stack that exported it.
    pub from_export: bool,
}

/// Has no `Debug`, which would show the password hash.
#[derive(Clone, Serialize, Deserialize)]
pub struct User {
    pub id: Uuid,
    /// The id in contracts that have integer ids.
    pub number: u64,
    /// The id in the system that the user was imported from, if it is neither a UUID nor an integer.
    pub external_id: Option<String>,
    pub email: Email,
    /// As the user spelled it. Look-ups ignore case.
    pub username: Option<String>,
    pub profile: Profile,
    /// Only the team writes these two, and access tokens carry them.
    #[serde(default, skip_serializing_if = "Groups::is_empty")]
    pub groups: Groups,
    #[serde(default, with = "as_text", skip_serializing_if = "Metadata::is_empty")]
    pub app_metadata: Metadata,
    /// The user's own. It is in no token.
    #[serde(default, with = "as_text", skip_serializing_if = "Metadata::is_empty")]
    pub user_metadata: Metadata,
    pub role: Role,
    pub is_active: bool,
    /// The team's own mark, such as a vetted owner. It says nothing of the address.
    pub is_verified: bool,
    pub email_verified: bool,
    pub created_at: Time,
    pub updated_at: Time,

    /// `external_id` has a marker. The first release made none, and let two users share an id.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) holds_external_id: bool,
    pub(crate) password_hash: Option<String>,
    /// While this is set, the pool judges a login and `password_hash` does not.
    pub(crate) cognito: Option<CognitoUser<String>>,
    pub(crate) totp: Option<Totp>,
    /// The session that turned `totp` on, and so has seen the app though it signed in without it.
    pub(crate) totp_set_up_in: Option<Uuid>,
    /// Rises each time that an app is turned on.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) totp_epoch: i64,
    /// An app that is being set up to replace the one in `totp`, which works until this is confirmed.
    pub(crate) next_totp: Option<Totp>,
    #[serde(default)]
    pub(crate) passkeys: Vec<Passkey>,
    /// Ends the passkey sessions of release 0.2.0, which do not name their passkey.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) has_removed_passkey: bool,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) identities: Vec<Identity>,
    /// The ids of the latest that were unlinked. Their provider's word alone does not bring them back.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) unlinked: Vec<String>,
    /// The latest first. Here, so that withdrawing one ends the client's sessions in a single write.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) consents: Vec<StoredConsent>,

    /// A session stands while it has this number, so raising it ends them all in one write.
    pub(crate) session_epoch: i64,
    /// The one session that outlived the last raise: the one that changed the password.
    pub(crate) spared_session: Option<Uuid>,
    /// The same as `session_epoch`, for the sessions that passed only one factor.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub(crate) single_factor_epoch: i64,
    /// The same for emailed links and codes.
    pub(crate) link_epoch: i64,
    pub(crate) last_reset: Option<LastReset>,
    /// Counts requests for a new address. Only the latest one's link works.
    #[serde(default)]
    pub(crate) move_number: i64,
    /// Of the session that made the latest request.
    pub(crate) move_origin: Option<Box<SessionOrigin>>,
    /// While the address was unverified, someone tried to register it with another password. So
    /// whoever proves the address may not be who chose this one.
    #[serde(default)]
    pub(crate) contested: bool,
    /// Came from another system, and its address has not been verified since.
    #[serde(default)]
    pub(crate) imported: bool,
    /// Made by an invitation, and its address has not been verified since.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) invited: bool,
    /// Someone made it for themselves. Release 0.2.0 did not record this.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_self_made: bool,
    /// A sign-up that nobody has signed in to, and that no admin has edited, although it no longer expires.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(crate) is_unused: bool,
    /// A keyed digest of the first email of an account that may have been imported. A later import knows it by that.
    pub(crate) imported_email: Option<String>,
    /// Set until someone signs in to an imported account or changes it. So long, a later import may.
    pub(crate) as_imported: Option<ImportAssumptions>,
    /// Set while it is [`EmailState::Pending`].
    pub(crate) expires_at: Option<Time>,
}

fn is_zero(epoch: &i64) -> bool {
    *epoch == 0
}

impl User {
    /// They are kept in the user's item, which every request reads.
    pub(crate) const MAX_IDENTITIES: usize = 10;

    pub(crate) fn new(email: Email, now: Time) -> Self {
        // Epochs start at the time, not at zero, so that tokens and links of a deleted account do
        // not revive when an import brings its id back.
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

    /// Whether all that it holds was given at its sign-up, by someone who has never signed in.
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

    /// Notes that the identity has just been used. Returns whether it is new to the user.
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

    /// Also ends every session but `spared`.
    pub(crate) fn unlink(&mut self, place: usize, spared: Option<Uuid>) -> Identity {
        self.revoke(RevokingEvent::IdentityUnlinked, spared);
        let identity = self.identities.remove(place);
        self.unlinked.insert(0, identity.id());
        self.unlinked.truncate(Self::MAX_IDENTITIES);
        identity
    }

    /// Also ends the sessions that they opened. Returns whether there were any.
    pub(crate) fn remove_passkeys(&mut self, is_to_go: impl Fn(&Passkey) -> bool) -> bool {
        let has_any = self.passkeys.iter().any(&is_to_go);
        if has_any {
            self.passkeys.retain(|passkey| !is_to_go(passkey));
            self.revoke(RevokingEvent::PasskeyRemoved, None);
        }
        has_any
    }

    /// Removes the app that is being set up, if there is one.
    pub(crate) fn take_enrolment(&mut self) -> Option<Totp> {
        self.next_totp.take().or(self.totp.take_if(|totp| !totp.confirmed))
    }

    /// Returns whether two-step verification was on.
    pub(crate) fn remove_totp(&mut self) -> bool {
        self.take_enrolment();
        self.totp.take().is_some()
    }

    /// For [`Self::revoke`], which knows what else goes with them.
    pub(super) fn end_sessions(&mut self, except: Option<Uuid>) {
        self.session_epoch += 1;
        self.spared_session = except;
    }

    pub(crate) fn end_links(&mut self) {
        self.link_epoch += 1;
    }

    pub(crate) fn cancel_email_change(&mut self) {
        self.move_number += 1;
        self.move_origin = None;
    }

    /// Also ends whatever was begun under the old one.
    pub(crate) fn set_password(&mut self, hash: Option<String>, keep_session: Option<Uuid>) {
        self.password_hash = hash;
        cognito::finish_move(self);
        self.revoke(RevokingEvent::PasswordChanged, keep_session);
    }

    /// Whether the new address counts as verified is for the caller to say.
    pub(crate) fn change_email(&mut self, email: Email) {
        self.email = email;
        self.contested = false;
        self.move_origin = None;
        self.revoke(RevokingEvent::EmailChanged, None);
    }
}
