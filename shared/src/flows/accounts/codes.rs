//! Six-digit codes sent by email. A user has at most one for each purpose.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::model::rules::CredentialKind;
use crate::model::{Email, Error, Limit, Time, TypedCode, User};
use crate::services::Context;
use crate::services::limits::Counter;
use crate::services::store::{Item, Key, Kind};
use crate::services::vault::{random_digits, random_text};

/// The limit on wrong verification codes. A right code signs the user in with no password, and anybody can ask for a
/// new one. So wrong codes are counted per email address, where the count outlasts any code and any account.
const WRONG_CODES: Limit = Limit::per_30_days("wrong-codes", 20);
/// The error for an email address that has had too many wrong codes.
pub(crate) const TOO_MANY_WRONG_CODES: Error =
    Error::TooManyWrongCodes("Use the link in the verification email instead.");

pub(crate) fn wrong_codes(cx: &Context, email: &Email) -> Counter {
    Counter::fixed(&cx.app, &WRONG_CODES, email.as_str())
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Purpose {
    VerifyEmail,
    SignIn,
}

/// The stored record of an emailed code. It holds a digest, and not the digits.
#[derive(Serialize, Deserialize)]
pub(crate) struct Code {
    user_id: Uuid,
    purpose: Purpose,
    /// Distinguishes this code from the user's earlier ones, so that each has its own count of guesses.
    pub id: String,
    digest: String,
    expires_at: Time,
}

impl Code {
    pub fn key_for(user_id: Uuid, purpose: Purpose) -> Key {
        Key::of(Kind::Code, user_id).at(match purpose {
            Purpose::VerifyEmail => CredentialKind::VerificationCode.label(),
            Purpose::SignIn => CredentialKind::SignInCode.label(),
        })
    }

    /// Generates a code. Returns the record to store, which replaces the user's last for this purpose, and the digits
    /// to email.
    pub fn generate(cx: &Context, user: &User, purpose: Purpose, lifetime: TimeDelta) -> (Self, String) {
        let digits = random_digits();
        let id = random_text::<12>();
        let digest = cx.app.vault.digest("code", &digest_input(&id, user, &digits));
        (Self { user_id: user.id, purpose, id, digest, expires_at: cx.now() + lifetime }, digits)
    }

    pub fn matches(&self, cx: &Context, user: &User, typed: &TypedCode) -> bool {
        cx.app.vault.matches("code", &digest_input(&self.id, user, typed.as_str()), &self.digest)
    }
}

/// The text from which a code's digest is made. It includes the link epoch, so a code stops matching when a change of
/// password or email address raises that epoch.
fn digest_input(id: &str, user: &User, digits: &str) -> String {
    format!("{id}/{}/{digits}", user.link_epoch)
}

impl Item for Code {
    fn key(&self) -> Key {
        Self::key_for(self.user_id, self.purpose)
    }

    fn expires_at(&self) -> Option<Time> {
        Some(self.expires_at)
    }
}
