//! Passwords, the rules for their composition, and the cost of hashing them.

use secrecy::{ExposeSecret, SecretString};
use unicode_normalization::UnicodeNormalization;

use super::{Problem, Result};

pub const LONGEST_PASSWORD_BYTES: usize = 1024;

/// A password exactly as it was typed. It is never trimmed, truncated or shown.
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

    pub(crate) fn as_typed(&self) -> SecretString {
        self.0.clone()
    }

    /// The password in Unicode NFC, so that an accented letter is the same from any keyboard.
    pub(crate) fn normalised(&self) -> SecretString {
        self.0.expose_secret().nfc().collect::<String>().into()
    }
}

/// Which kinds of character a contract requires in a password.
#[derive(Clone, Copy, Debug)]
pub enum Composition {
    NotAllDigits,
    LetterAndDigit,
    MixedCaseAndDigit,
}

impl Composition {
    /// Returns the error message if the password does not meet this rule.
    pub(crate) fn unmet_by(self, password: &str) -> Option<&'static str> {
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

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Argon2Cost {
    pub memory_kib: u32,
    pub passes: u32,
    pub lanes: u32,
}

impl Argon2Cost {
    /// OWASP's minimum for Argon2id, which is also Postern's minimum.
    pub const DEFAULT: Self = Self { memory_kib: 19_456, passes: 2, lanes: 1 };
}
