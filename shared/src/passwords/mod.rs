//! Passwords: what makes a new one acceptable, and how one is hashed and checked.

mod argon2;
mod formats;
mod hasher;

use secrecy::{ExposeSecret, SecretString};
use unicode_normalization::UnicodeNormalization;

pub use self::argon2::Argon2Cost;
pub use self::formats::{FirebaseParameters, StoredHash};
pub use self::hasher::{Hasher, PasswordCheck};
use crate::accounts::User;
use crate::{Context, Error, Problem, Result};

pub const LONGEST_PASSWORD_BYTES: usize = 1024;

const COMMON: &str = include_str!("../../data/common-passwords.txt");

/// A password as typed: never trimmed, never cut, never shown.
#[derive(Clone, Debug)]
pub struct Password(SecretString);

impl Password {
    pub fn parse(typed: &str) -> Result<Self, Problem> {
        let password = Self(typed.into());
        if password.normalised().expose_secret().len() > LONGEST_PASSWORD_BYTES {
            return Err(format!("Password must be at most {LONGEST_PASSWORD_BYTES} bytes long").into());
        }
        Ok(password)
    }

    pub fn same_as(&self, other: &Self) -> bool {
        self.normalised().expose_secret() == other.normalised().expose_secret()
    }

    /// NFC, so that an accent is the same password from any keyboard.
    fn normalised(&self) -> SecretString {
        self.0.expose_secret().nfc().collect::<String>().into()
    }
}

/// Which kinds of character a contract insists on.
#[derive(Clone, Copy, Debug)]
pub enum Composition {
    NotAllDigits,
    LetterAndDigit,
    MixedCaseAndDigit,
}

impl Composition {
    fn unmet_by(self, password: &str) -> Option<&'static str> {
        let has = |kind: fn(char) -> bool| password.chars().any(kind);
        let (met, message) = match self {
            Self::NotAllDigits => (has(|c| !c.is_numeric()), "This password is entirely numeric."),
            Self::LetterAndDigit => (
                has(char::is_alphabetic) && has(char::is_numeric),
                "Password must contain at least one letter and one number",
            ),
            Self::MixedCaseAndDigit => (
                has(char::is_uppercase) && has(char::is_lowercase) && has(char::is_numeric),
                "Password must contain at least one uppercase letter, one lowercase letter and one number",
            ),
        };
        (!met).then_some(message)
    }
}

/// A password that has passed the policy.
#[derive(Clone, Debug)]
pub struct NewPassword {
    password: Password,
    /// The request field that it came in, for a refusal that needs the account to decide.
    field: &'static str,
}

impl NewPassword {
    pub fn parse(typed: &str, field: &'static str, cx: &Context) -> Result<Self, Problem> {
        let password = Password::parse(typed)?;
        let normalised = password.normalised();
        let text = normalised.expose_secret();
        if text.chars().count() < cx.settings.password_min_length {
            return Err(Problem::ShortPassword(cx.settings.password_min_length));
        }
        if let Some(message) = cx.policy.composition.unmet_by(text) {
            return Err(message.into());
        }
        let lowercase = text.to_lowercase();
        if COMMON.lines().any(|common| common == lowercase) {
            return Err(Problem::CommonPassword);
        }
        Ok(Self { password, field })
    }

    /// Applies the part of the policy that depends on whose password it is.
    pub(crate) fn check_for(&self, user: &User, cx: &Context) -> Result<()> {
        if !cx.policy.refuse_similar_passwords {
            return Ok(());
        }
        let password = self.password.normalised().expose_secret().to_lowercase();
        let attributes = [
            ("username", user.username.as_deref()),
            ("first name", user.profile.first_name.as_deref()),
            ("last name", user.profile.last_name.as_deref()),
            ("email address", Some(user.email.as_str())),
        ];
        for (label, value) in attributes {
            let value = value.unwrap_or_default().to_lowercase();
            let mut parts = value.split(|c: char| !c.is_alphanumeric() && c != '_').chain([value.as_str()]);
            if parts.any(|part| resembles(&password, part)) {
                return Err(Error::field(self.field, format!("The password is too similar to the {label}.")));
            }
        }
        Ok(())
    }
}

impl std::ops::Deref for NewPassword {
    type Target = Password;

    fn deref(&self) -> &Password {
        &self.password
    }
}

/// Django's measure: 70% or more of the characters of both are shared, in any order.
fn resembles(password: &str, other: &str) -> bool {
    let mut unmatched: Vec<char> = other.chars().collect();
    let total = password.chars().count() + unmatched.len();
    let shared = password.chars().filter_map(|c| {
        let place = unmatched.iter().position(|&other| other == c)?;
        Some(unmatched.swap_remove(place))
    });
    shared.count() * 20 >= total * 7
}
