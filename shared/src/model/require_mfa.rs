//! The `REQUIRE_MFA` setting, which says who must have a second factor.

use serde::{Deserialize, Serialize};

use super::{Error, Refusal, Result, Role, User};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum RequireMfa {
    None,
    Admins,
    All,
}

impl RequireMfa {
    pub fn covers(self, user: &User) -> bool {
        self == Self::All || (self == Self::Admins && user.role == Role::Admin)
    }

    pub(crate) fn is_stricter_than(self, other: Self) -> bool {
        matches!((self, other), (Self::All, Self::None | Self::Admins) | (Self::Admins, Self::None))
    }

    /// Checks that a user who has just removed a factor still has one, if the setting covers them. Otherwise anyone who
    /// knew the password could set up a factor of their own.
    pub(crate) fn require_one_left(self, user: &User) -> Result<()> {
        if self.covers(user) && !user.has_totp() && user.passkeys.is_empty() {
            return Err(Error::Refused(Refusal::LastRequiredFactor));
        }
        Ok(())
    }
}
