//! Rule 4 of [`crate::model::rules`]: who owns an account.
//!
//! Anybody can sign up with any email address, so the person who proves one may not be the person who made the account.
//! What the account then loses depends on who made it and on the kind of proof.
//!
//! Two parts of the rule are elsewhere. `ProviderList::check_sign_in_method` ties an SSO domain and its provider to
//! each other, and `flows::accounts::deletion` makes a deletion final.

use crate::model::{EmailState, Error, Identity, Result, Role, User};

/// Who made an account, as far as that matters when its email address is proved.
#[derive(Clone, Copy, PartialEq)]
enum AccountOrigin {
    /// A sign-up that nobody has signed in to. All that it holds may be a stranger's.
    NeverUsed,
    /// A sign-up that is in use. Its data stays, but its credentials may be a stranger's.
    SelfMade,
    /// An account that is verified already, or that an operator imported, invited, created or made an admin. An account
    /// of unknown origin counts as one of these.
    Trusted,
}

impl AccountOrigin {
    fn of(user: &User) -> Self {
        match user.email_state() {
            EmailState::Pending => Self::NeverUsed,
            // `InUse` only says that the sign-up no longer expires.
            EmailState::InUse if user.is_never_used() => Self::NeverUsed,
            EmailState::InUse if user.is_self_made && user.role != Role::Admin => Self::SelfMade,
            EmailState::InUse | EmailState::Imported | EmailState::Invited | EmailState::Verified => Self::Trusted,
        }
    }
}

/// How an email address has just been proved.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EmailProof {
    /// An operator marked it as verified, or a signed-in user asked to change to it and its confirmation link was
    /// followed.
    OnRequest,
    /// By the verification code or link, or through one of the account's identities.
    Confirmation,
    /// By a sign-in code, which proves the email address without the account's password.
    SignInCode,
    /// By any means, together with a new password that replaces the one that may be a stranger's.
    NewPassword,
    /// By a provider's claims or an emailed code, for an identity that is new to the account.
    NewIdentity,
}

/// What an account loses when its email address is proved, because a stranger may have put it there.
pub(crate) struct Discarded {
    /// Everything except what [`User::start_over`] keeps.
    pub data: bool,
    pub password: bool,
    pub identities: bool,
    pub factors: bool,
}

impl EmailProof {
    /// Decides what the account loses on this proof. `is_contested` says that someone has tried to sign up with the
    /// same email address and a different password.
    pub fn discarded(self, user: &User, is_contested: bool) -> Discarded {
        // The admin role was meant for the email's owner, whose click on a link must not give it to whoever signed up.
        let is_an_unproven_admin = user.role == Role::Admin && user.email_state() == EmailState::InUse;

        let password = match self {
            Self::OnRequest => is_contested,
            Self::Confirmation => is_contested || is_an_unproven_admin,
            Self::SignInCode | Self::NewIdentity => is_contested || user.has_password(),
            Self::NewPassword => false,
        };
        let may_be_another_person = is_contested || !matches!(self, Self::OnRequest | Self::Confirmation);
        let origin = AccountOrigin::of(user);
        Discarded {
            data: origin == AccountOrigin::NeverUsed && may_be_another_person,
            password,
            identities: is_contested || self != Self::OnRequest,
            factors: origin != AccountOrigin::Trusted && self == Self::NewIdentity,
        }
    }
}

impl User {
    /// Replaces the account with `fresh`. Only the fields that are named here stay, so a new field is dropped by
    /// default.
    pub(crate) fn start_over(&mut self, fresh: User) {
        *self = Self {
            id: self.id,
            number: self.number,
            email: self.email.clone(),
            is_active: self.is_active,
            session_epoch: self.session_epoch + 1,
            link_epoch: self.link_epoch,
            move_number: self.move_number + 1,
            is_self_made: true,
            ..fresh
        };
    }
}

/// Refuses a sign-in that found the account by its email address, if the account is linked to a different subject at
/// the same issuer. A subject outranks an email address, because organisations give a former member's email address to
/// someone new. An unverified sign-up is exempt.
pub(crate) fn require_same_subject(user: &User, identity: &Identity) -> Result<()> {
    let at_issuer = || user.identities.iter().filter(|own| own.issuer == identity.issuer);
    if AccountOrigin::of(user) == AccountOrigin::Trusted
        && at_issuer().count() > 0
        && !at_issuer().any(|own| own.is(identity))
    {
        return Err(Error::ProviderRefused {
            advice: "The account with this email address is linked to someone else at this provider. \
                     Please ask an admin, who can unlink it.",
            cause: "the account has another subject from this issuer".into(),
        });
    }
    Ok(())
}
