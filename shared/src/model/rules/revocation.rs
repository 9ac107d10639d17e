//! Rule 2 of [`crate::model::rules`]: nothing outlives what it depends on.
//!
//! An event does not search for the things that it revokes. It raises a counter, called an epoch, or removes a record.
//! Each session, and each step that a session or a first factor starts, keeps its [`SessionOrigin`]: the epochs and
//! records that it depends on. At every use, [`SignInRules::is_valid`] compares those with the current ones. Epochs only
//! rise, so a revocation is permanent.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::StackHistory;
use crate::model::{Method, OauthClient, ProviderList, RequireMfa, Role, Session, Time, User};

listed_enum! {
    /// Something that happens to an account, a client or the stack, and revokes what depended on the earlier state.
    pub enum RevokingEvent {
        AccountDisabled,
        AccountDeleted,
        PasswordChanged,
        SignedOutEverywhere,
        IdentityUnlinked,
        PasskeyRemoved,
        ProviderRemoved,
        /// A domain becomes an SSO domain.
        DomainClaimed,
        /// `REQUIRE_MFA` is turned on, or comes to cover a user who is made an admin.
        SecondFactorRequired,
        EmailChanged,
        ClientRemoved,
        ClientLostRight,
        ConsentWithdrawn,
    }
}

listed_enum! {
    /// The classes of things that a [`RevokingEvent`] can end.
    pub enum Revocable {
        /// A session that a user opened by signing in, and the stored replies to the forms that it posted.
        Session,
        /// An OAuth client's session, and the authorization code or device approval that would open one.
        ClientSession,
        /// A challenge, an enrolment, a link to a provider or a change of email that is not finished.
        UnfinishedStep,
        /// An emailed link or code, invitations included.
        EmailedSecret,
    }
}

/// How many of a user's things of one class an event ends.
#[derive(PartialEq)]
enum Extent {
    None,
    /// Only those that depend on what was removed, or that fall short of what is now required.
    Affected,
    All,
}

impl RevokingEvent {
    fn extent(self, class: Revocable) -> Extent {
        use Extent::{Affected, All, None};
        let (sessions, client_sessions, emailed) = match self {
            Self::AccountDisabled | Self::AccountDeleted | Self::PasswordChanged => (All, All, All),
            // No session records which of a provider's identities opened it.
            Self::SignedOutEverywhere | Self::IdentityUnlinked => (All, All, None),
            Self::PasskeyRemoved | Self::ProviderRemoved | Self::DomainClaimed | Self::SecondFactorRequired => {
                (Affected, Affected, None)
            }
            Self::EmailChanged => (None, None, All),
            Self::ClientRemoved | Self::ClientLostRight | Self::ConsentWithdrawn => (None, Affected, None),
        };
        match class {
            Revocable::Session | Revocable::UnfinishedStep => sessions,
            Revocable::ClientSession => client_sessions,
            Revocable::EmailedSecret => emailed,
        }
    }

    /// Whether the event ends things of this class that depend on what it changes.
    pub fn ends(self, class: Revocable) -> bool {
        self.extent(class) != Extent::None
    }
}

impl User {
    /// Applies the event's revocations to this account. `spared` is the session that caused the event, if that session
    /// may continue.
    pub(crate) fn revoke(&mut self, event: RevokingEvent, spared: Option<Uuid>) {
        if event.extent(Revocable::Session) == Extent::All {
            self.end_sessions(spared);
            self.cancel_email_change();
            self.take_enrolment();
        }
        // Whoever knows an unverified account's password may be a stranger, who must not be able to cancel the
        // links with which the email's owner takes the account over.
        let may_be_a_stranger = event == RevokingEvent::PasswordChanged && !self.email_verified;
        if event.extent(Revocable::EmailedSecret) == Extent::All && !may_be_a_stranger {
            self.end_links();
        }
        match event {
            RevokingEvent::PasskeyRemoved => self.has_removed_passkey = true,
            RevokingEvent::SecondFactorRequired => self.single_factor_epoch += 1,
            _ => {}
        }
    }
}

/// The state of the account and of the stack at a sign-in, apart from the user's session epoch. Sessions and challenges
/// of release 0.2.0 have the default value, which counts as older than any event.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct SessionStamp {
    pub stack_epoch: i64,
    pub single_factor_epoch: i64,
    /// Which of the user's authenticator apps was the current one.
    pub totp_epoch: i64,
    /// The passkey that the user signed in with, if any.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub passkey: Option<Uuid>,
}

/// Everything that a session, or an unfinished step, depends on to stay valid.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct SessionOrigin {
    /// `None` for a sign-in that has passed only its first factor.
    pub session_id: Option<Uuid>,
    pub session_epoch: i64,
    pub methods: Vec<Method>,
    pub provider: Option<String>,
    pub stamp: SessionStamp,
    pub signed_in_at: Option<Time>,
}

impl SessionOrigin {
    pub fn of(session: &Session) -> Self {
        Self {
            session_id: Some(session.id),
            session_epoch: session.epoch,
            methods: session.methods.clone(),
            provider: session.provider.clone(),
            stamp: session.stamp,
            signed_in_at: Some(session.signed_in_at()),
        }
    }

    /// Whether no change to the account has revoked this origin.
    fn is_valid_for(&self, user: &User) -> bool {
        let is_spared = self.session_id.is_some() && user.spared_session == self.session_id;
        let has_its_passkey = match self.stamp.passkey {
            Some(id) => user.passkeys.iter().any(|passkey| passkey.id == id),
            // A session of release 0.2.0 does not say which passkey opened it.
            None if self.methods.contains(&Method::Passkey) => {
                !user.has_removed_passkey
                    && user.passkeys.iter().any(|passkey| Some(passkey.created_at) <= self.signed_in_at)
            }
            None => true,
        };
        user.is_active && (self.session_epoch == user.session_epoch || is_spared) && has_its_passkey
    }
}

/// The stack-wide rules on who may be signed in: the providers, `REQUIRE_MFA`, and the history of both.
#[derive(Clone)]
pub(crate) struct SignInRules {
    pub providers: ProviderList,
    pub require_mfa: RequireMfa,
    pub history: StackHistory,
}

impl SignInRules {
    /// Makes the stamp for a sign-in that begins now.
    pub fn stamp(&self, user: &User, passkey: Option<Uuid>) -> SessionStamp {
        let User { single_factor_epoch, totp_epoch, .. } = *user;
        SessionStamp { stack_epoch: self.history.epoch(), single_factor_epoch, totp_epoch, passkey }
    }

    /// Whether a session or an unfinished step with this origin is still valid.
    pub fn is_valid(&self, origin: &SessionOrigin, user: &User) -> bool {
        let provider = origin.provider.as_deref();
        origin.is_valid_for(user)
            && self.providers.check_sign_in_method(&user.email, provider).is_ok()
            && !self.history.has_ended_sign_in(origin.stamp.stack_epoch, &user.email, provider)
            && !self.lacks_a_required_factor(origin, user)
    }

    fn lacks_a_required_factor(&self, origin: &SessionOrigin, user: &User) -> bool {
        // A challenge has no session id. It is exempt, because its second factor is still to come.
        let is_single_factor = origin.session_id.is_some() && !origin.methods.contains(&Method::MultipleFactors);
        is_single_factor
            && (self.require_mfa.covers(user)
                || self.history.has_required_mfa_since(origin.stamp.stack_epoch, user)
                || origin.stamp.single_factor_epoch != user.single_factor_epoch)
    }

    /// Whether the session is still valid. This does not check the rights of an OAuth client that holds it.
    pub fn is_session_valid(&self, session: &Session, user: &User) -> bool {
        let consent = session.delegation.as_ref().and_then(|delegation| delegation.consent);
        consent.is_none_or(|id| user.consents.iter().any(|given| given.summary.id == id))
            && self.is_valid(&SessionOrigin::of(session), user)
    }

    /// [`Self::is_session_valid`], and also checks the rights of any OAuth client that holds the session. `client` is
    /// `None` if there is no such client, or it has been removed.
    pub fn is_valid_with_client(&self, session: &Session, user: &User, client: Option<&OauthClient>) -> bool {
        let is_allowed = session.delegation.as_ref().is_none_or(|delegation| {
            client.is_some_and(|client| {
                client.has_kept(&delegation.rights_used(session.terms), delegation.client_revision)
            })
        });
        is_allowed && self.is_session_valid(session, user)
    }

    /// Revokes sessions when a change of email domain or of role moves the account into or out of an SSO or
    /// `REQUIRE_MFA` rule. Otherwise the change could revive sessions that the rule had ended.
    pub fn preserve_revocations(&self, before: &User, after: &mut User) {
        let is_restricted =
            |user: &User| self.providers.is_sso_domain(&user.email) || self.history.was_sso_domain(&user.email);
        if before.email.domain() != after.email.domain() && (is_restricted(before) || is_restricted(after)) {
            after.revoke(RevokingEvent::SignedOutEverywhere, None);
        }
        let admins_need_mfa =
            self.require_mfa == RequireMfa::Admins || self.history.require_mfa() == RequireMfa::Admins;
        let was_or_is_covered = match (before.role == Role::Admin, after.role == Role::Admin) {
            (false, true) => admins_need_mfa,
            (true, false) => admins_need_mfa || self.history.has_required_mfa_since(0, before),
            _ => false,
        };
        if was_or_is_covered {
            after.revoke(RevokingEvent::SecondFactorRequired, None);
        }
    }
}
