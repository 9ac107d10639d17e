//! Rule 3 of [`crate::model::rules`]: an action needs the same proof through every interface.
//!
//! A flow names its [`Action`], and [`Action::allow`] decides. Consent to a scope is decided by
//! `StoredConsent::covers`, and the limits on calls that cost money are in `services::limits`.

use chrono::TimeDelta;
use uuid::Uuid;

use crate::model::{Error, Method, Refusal, RequireMfa, Result, Role, Session, Time, User, cognito};

/// How recently an admin must have authenticated to make another admin, or to remove an admin's factor.
const ADMIN_PROOF_LIFETIME: TimeDelta = TimeDelta::minutes(15);

listed_enum! {
    /// Something that a signed-in person may do only with more than a valid session.
    pub enum Action {
        ChangePassword,
        ChangeEmail,
        LinkProvider,
        UnlinkProvider,
        DeleteAccount,
        /// Setting up an authenticator app, or replacing one.
        AddTotp,
        /// The flow also asks for one of the app's codes, so this action needs no other proof of the second factor.
        RemoveTotp,
        RenewRecoveryCodes,
        AddPasskey,
        RemovePasskey,
        ActAsAdmin,
        /// Making an admin, or any change that could hand an admin's account to someone: changing or verifying its
        /// email address, changing its password, or enabling it.
        MakeAdmin,
        RemoveAdminsFactor,
        ChangeOwnFactorsAsAdmin,
    }
}

/// One condition that an [`Action`] may require.
enum Requirement {
    /// The user has just given their password, or has used a passkey, a provider or an emailed code in the last five
    /// minutes.
    RecentAuthentication,
    /// The email address is verified. Whoever holds an unverified account may be a stranger, and must not gain a
    /// sign-in method that would still work after the email's owner has taken the account over.
    VerifiedEmail,
    /// If the account is protected (see [`is_protected`]), the session has passed one of its factors or has set one up.
    ExistingFactor,
    /// The user has the admin role and a verified email address.
    Admin,
    /// The user has signed in or reauthenticated in the last 15 minutes.
    FreshAdminSession,
    Never,
}

/// The proof that a signed-in user has given, which is checked against an action's requirements.
pub(crate) struct ProofGiven<'a> {
    pub user: &'a User,
    pub session: &'a Session,
    pub require_mfa: RequireMfa,
    /// Whether the user has just given the right password, or this request finishes a step for which they had
    /// authenticated.
    pub has_just_authenticated: bool,
    pub now: Time,
}

impl Action {
    fn requirements(self) -> &'static [Requirement] {
        use Requirement::*;
        match self {
            Self::ChangePassword
            | Self::ChangeEmail
            | Self::UnlinkProvider
            | Self::DeleteAccount
            | Self::RemoveTotp => &[RecentAuthentication],
            Self::LinkProvider => &[RecentAuthentication, VerifiedEmail],
            Self::AddTotp | Self::AddPasskey => &[RecentAuthentication, VerifiedEmail, ExistingFactor],
            Self::RenewRecoveryCodes | Self::RemovePasskey => &[RecentAuthentication, ExistingFactor],
            Self::ActAsAdmin => &[Admin],
            Self::MakeAdmin | Self::RemoveAdminsFactor => &[Admin, FreshAdminSession],
            Self::ChangeOwnFactorsAsAdmin => &[Never],
        }
    }

    /// Checks every requirement of this action. The error says what the user lacks.
    pub(crate) fn allow(self, given: &ProofGiven) -> Result<()> {
        self.requirements().iter().try_for_each(|requirement| requirement.check(given))
    }

    /// The actions that an admin takes by making this change to a user.
    pub(crate) fn of_admins_change(admin: &User, before: &User, after: &User) -> Vec<Self> {
        let loses_a_factor = (before.has_totp() && !after.has_totp())
            || cognito::ends_second_factor(before, after)
            || after.passkeys.len() < before.passkeys.len();
        let loses_an_identity = after.identities.len() < before.identities.len();
        let could_grant_access = before.role != Role::Admin
            || before.email != after.email
            || before.password_hash != after.password_hash
            || (after.email_verified && !before.email_verified)
            || (after.is_active && !before.is_active);
        let actions = [
            (admin.id == before.id && (loses_a_factor || loses_an_identity), Self::ChangeOwnFactorsAsAdmin),
            (before.role == Role::Admin && loses_a_factor, Self::RemoveAdminsFactor),
            (after.role == Role::Admin && could_grant_access, Self::MakeAdmin),
        ];
        actions.into_iter().filter_map(|(is_taken, action)| is_taken.then_some(action)).collect()
    }
}

impl Requirement {
    fn check(&self, given: &ProofGiven) -> Result<()> {
        let ProofGiven { user, session, now, .. } = *given;
        let (is_met, refusal) = match self {
            Self::RecentAuthentication => (
                given.has_just_authenticated || session.has_recent_authentication(now),
                Error::ReauthenticationRequired,
            ),
            Self::VerifiedEmail => (user.email_verified, Error::Refused(Refusal::EmailUnverified)),
            Self::ExistingFactor => (
                !is_protected(user, given.require_mfa)
                    || has_passed_totp(session, user)
                    || has_passed_a_passkey(session, user),
                if user.has_totp() {
                    Error::Refused(Refusal::SessionLacksTotp)
                } else {
                    Error::Refused(Refusal::SessionLacksPasskey)
                },
            ),
            Self::Admin => (user.role == Role::Admin && user.email_verified, Error::Forbidden),
            Self::FreshAdminSession => {
                let authenticated_at = session.present_at.into_iter().fold(session.signed_in_at(), Time::max);
                (now - authenticated_at < ADMIN_PROOF_LIFETIME, Error::ReauthenticationRequired)
            }
            Self::Never => (false, Error::Refused(Refusal::OwnFactorsAsAdmin)),
        };
        if is_met { Ok(()) } else { Err(refusal) }
    }
}

/// Whether the password alone must not be enough to change the account's factors. For other users a passkey is only
/// a second way to sign in, and someone who has lost theirs may replace it.
fn is_protected(user: &User, require_mfa: RequireMfa) -> bool {
    user.has_totp() || (!user.passkeys.is_empty() && (user.role == Role::Admin || require_mfa.covers(user)))
}

fn has_passed_totp(session: &Session, user: &User) -> bool {
    let gave_a_code = session.methods.iter().any(|method| matches!(method, Method::Totp | Method::RecoveryCode));
    let is_same_app = session.stamp.totp_epoch == user.totp_epoch && (user.has_totp() || user.awaits_cognito());
    (gave_a_code && is_same_app) || (user.has_totp() && is_or_came_from(session, user.totp_set_up_in))
}

fn has_passed_a_passkey(session: &Session, user: &User) -> bool {
    // A session ends with the passkey that opened it, so that one is still the user's.
    session.methods.contains(&Method::Passkey)
        || user
            .passkeys
            .iter()
            .any(|key| session.confirmed_passkey == Some(key.id) || is_or_came_from(session, key.added_in))
}

/// Whether the session has the id `other`, or is an OAuth client's session that was approved in that session.
fn is_or_came_from(session: &Session, other: Option<Uuid>) -> bool {
    let parent = session.delegation.as_ref().and_then(|delegation| delegation.parent_id);
    other.is_some_and(|id| id == session.id || Some(id) == parent)
}
