//! Six-digit codes sent by mail. A user has at most one for each purpose.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::model::rules::CredentialKind;
use crate::model::{Email, Error, Limit, Time, TypedCode, User};
use crate::services::Context;
use crate::services::limits::Counter;
use crate::services::store::{Item, Key, Kind};
use crate::services::vault::{random_digits, random_text};

/// A right verification code signs in with no password, and a new one is free to ask for. So wrong ones are
/// counted for the address, where the count outlasts any code and any account.
const WRONG_CODES: Limit = Limit::per_30_days("wrong-codes", 20);
pub(crate) const ONLY_THE_LINK: Error = Error::TooManyWrongCodes("Use the link in the verification email instead.");

pub(crate) fn wrong_codes(cx: &Context, email: &Email) -> Counter {
    Counter::fixed(&cx.app, &WRONG_CODES, email.as_str())
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Purpose {
    VerifyEmail,
    SignIn,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Code {
    user_id: Uuid,
    purpose: Purpose,
    /// Tells this code from the user's earlier ones, each of which had guesses of its own.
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

    /// The code to store in place of the user's last for this purpose, and the digits to mail.
    pub fn draw(cx: &Context, user: &User, purpose: Purpose, lifetime: TimeDelta) -> (Self, String) {
        let digits = random_digits();
        let id = random_text::<12>();
        let digest = cx.app.vault.digest("code", &bound(&id, user, &digits));
        (Self { user_id: user.id, purpose, id, digest, expires_at: cx.now() + lifetime }, digits)
    }

    pub fn is(&self, cx: &Context, user: &User, typed: &TypedCode) -> bool {
        cx.app.vault.matches("code", &bound(&self.id, user, typed.as_str()), &self.digest)
    }
}

/// With the link epoch in its digest, a code stops matching when the password or address changes.
fn bound(id: &str, user: &User, digits: &str) -> String {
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
