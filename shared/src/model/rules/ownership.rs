//! Rule 4: who owns an account.
//!
//! Anybody can sign up with any email, so whoever proves one may not be who made the account. What the account then
//! loses depends on who made it and on the evidence. `ProviderList::admits` keeps an organisation's provider and its
//! domains to each other, and `flows::accounts::deletion` makes a deletion final.

use crate::model::{EmailState, Error, Identity, Result, Role, User};

/// Who made an account, as far as that matters when its email is proved.
#[derive(Clone, Copy, PartialEq)]
enum AccountOrigin {
    /// A sign-up that nobody has signed in to. All that it holds may be a stranger's.
    NeverUsed,
    /// A sign-up that is in use. Its data stays, and its credentials are in doubt.
    SelfMade,
    /// It was imported, invited, created or made an admin. An account of unknown origin counts as one of these.
    Team,
}

impl AccountOrigin {
    fn of(user: &User) -> Self {
        match user.email_state() {
            EmailState::Pending => Self::NeverUsed,
            EmailState::InUse if user.is_never_used() => Self::NeverUsed,
            EmailState::InUse if user.is_self_made && user.role != Role::Admin => Self::SelfMade,
            EmailState::InUse | EmailState::Imported | EmailState::Invited | EmailState::Verified => Self::Team,
        }
    }
}

/// How an email has just been proved.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum EmailProof {
    /// By an operator's word, or by the link to which a signed-in user asked to move.
    OnRequest,
    /// By the verification code or link, or through one of the account's identities.
    Confirmation,
    /// By a sign-in code, which claims the email without the password.
    SignInCode,
    /// By any means, along with a password that replaces the one in doubt.
    NewPassword,
    /// By a provider's word or an emailed code, for an identity that is new to the account.
    NewIdentity,
}

/// What an account loses when its email is proved, because a stranger may have put it there.
pub(crate) struct Discarded {
    /// All but what [`User::start_over`] keeps.
    pub data: bool,
    pub password: bool,
    pub identities: bool,
    pub factors: bool,
}

impl EmailProof {
    /// `is_contested`: someone has tried to sign up with this email and another password.
    pub fn discarded(self, user: &User, is_contested: bool) -> Discarded {
        // The role was meant for the email's owner, and one click of theirs must not hand it to whoever signed up.
        let is_an_unproven_admin = user.role == Role::Admin && user.email_state() == EmailState::InUse;
        let is_claimed = is_contested || user.has_password();
        let (password, identities) = match self {
            Self::OnRequest => (is_contested, is_contested),
            Self::Confirmation => (is_contested || is_an_unproven_admin, true),
            Self::SignInCode | Self::NewIdentity => (is_claimed, true),
            Self::NewPassword => (false, true),
        };
        let may_be_another_person = is_contested || !matches!(self, Self::OnRequest | Self::Confirmation);
        let provenance = AccountOrigin::of(user);
        Discarded {
            data: provenance == AccountOrigin::NeverUsed && may_be_another_person,
            password,
            identities,
            factors: provenance != AccountOrigin::Team && self == Self::NewIdentity,
        }
    }
}

impl User {
    /// Makes the account into `fresh`. Only the fields that are named here stay, so a new field is dropped by default.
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

/// A subject outranks an email, because organisations give a former member's email to someone new. This is for a
/// sign-in that has found the account by its email.
pub(crate) fn require_same_subject(user: &User, identity: &Identity) -> Result<()> {
    let at_issuer = || user.identities.iter().filter(|own| own.issuer == identity.issuer);
    if AccountOrigin::of(user) == AccountOrigin::Team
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
