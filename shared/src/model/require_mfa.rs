//! Who must have a second factor.

use super::{Error, Method, Result, Role, Session, User};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum RequireMfa {
    None,
    Admins,
    All,
}

impl RequireMfa {
    pub fn covers(self, user: &User) -> bool {
        self == Self::All || (self == Self::Admins && user.role == Role::Admin)
    }

    /// A session from before the rule, or from before its user was made an admin, may fall short.
    pub(crate) fn is_met_by(self, session: &Session, user: &User) -> bool {
        !self.covers(user) || session.methods.contains(&Method::MultipleFactors)
    }

    /// For a user who has just given up a factor. With none, whoever had the password could set up their own.
    pub(crate) fn require_one_left(self, user: &User) -> Result<()> {
        if self.covers(user) && !user.has_totp() && user.passkeys.is_empty() {
            return Err(Error::FactorState(
                "Your account must have an authenticator app or a passkey. Add another first.",
            ));
        }
        Ok(())
    }
}
