//! Ways to sign in beside the password: TOTP with recovery codes, passkeys, and mailed codes.

pub mod email_code;
pub mod passkeys;
pub mod totp;

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

pub use self::passkeys::Passkey;
pub(crate) use self::totp::Totp;
pub use self::totp::TotpSecrets;
use crate::accounts::confirm_password;
use crate::passwords::Password;
use crate::sessions::Caller;
use crate::store::{Item, Key, Transaction};
use crate::{Context, Error, Result, Time};

/// The record that a challenge has been answered. It outlives any challenge.
#[derive(Serialize, Deserialize)]
struct Spent {
    id: Uuid,
    expires_at: Time,
}

impl Item for Spent {
    fn key(&self) -> Key {
        Key::of("spent", self.id)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}

fn spend(cx: &Context, challenge: Uuid, tx: &mut Transaction) -> Result<()> {
    tx.create(&Spent { id: challenge, expires_at: cx.now() + TimeDelta::hours(1) }, Error::InvalidChallenge)
}

/// A factor on an unverified account could be a stranger's, and would lock out the address's owner.
async fn may_add_factor(cx: &Context, caller: &Caller, password: &Password) -> Result<()> {
    confirm_password(cx, caller, password).await?;
    if caller.user.email_verified { Ok(()) } else { Err(Error::FactorState("Verify your email address first")) }
}
