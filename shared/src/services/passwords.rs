//! What makes a new password acceptable.

use secrecy::ExposeSecret;
use unicode_normalization::UnicodeNormalization;

pub use crate::model::{Argon2Cost, Composition, LONGEST_PASSWORD_BYTES, Password};
use crate::model::{Error, Problem, Result, User};
pub use crate::services::hashing::{FirebaseParameters, Hasher, PasswordCheck, StoredHash};
use crate::services::{Context, breaches};

const COMMON: &str = include_str!("../../data/common-passwords.txt");

/// A password that has passed the policy.
#[derive(Clone, Debug)]
pub struct NewPassword {
    password: Password,
    /// The request field that held the password. The checks that need the account run later, and name it in their
    /// errors.
    field: &'static str,
}

impl NewPassword {
    pub fn parse(typed: &str, field: &'static str, cx: &Context) -> Result<Self, Problem> {
        let password = Password::parse(typed)?;
        let normalised = password.normalised();
        let text = normalised.expose_secret();
        if text.chars().count() < cx.app.settings.password_min_length {
            return Err(Problem::ShortPassword(cx.app.settings.password_min_length));
        }
        if let Some(message) = cx.policy.composition.unmet_by(text) {
            return Err(message.into());
        }
        let lowercase = text.to_lowercase();
        if COMMON.lines().any(|common| common == lowercase.trim()) {
            return Err(Problem::CommonPassword);
        }
        let app = cx.app.settings.brand.name.as_str();
        if app.split_whitespace().chain([app]).any(|name| is_just_the_name(name, text)) {
            return Err("This password is too close to the name of the app.".into());
        }
        Ok(Self { password, field })
    }

    /// Applies the part of the policy that depends on whose password it is, or on another service.
    pub(crate) async fn check_for(&self, user: &User, cx: &Context) -> Result<()> {
        if cx.policy.refuse_similar_passwords {
            self.require_dissimilar(user)?;
        }
        let password = self.password.normalised();
        let mut names = names_of(user).into_iter().filter(|_| !cx.policy.allow_name_as_password);
        if names.any(|name| is_just_the_name(&name, password.expose_secret())) {
            return Err(Error::field(self.field, "This password is too close to your name or email address."));
        }
        if breaches::is_breached(cx, &self.password).await? {
            return Err(Error::field(
                self.field,
                "This password has appeared in a data breach. Please choose another.",
            ));
        }
        Ok(())
    }

    fn require_dissimilar(&self, user: &User) -> Result<()> {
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

fn names_of(user: &User) -> Vec<String> {
    let [first, last, username] = [&user.profile.first_name, &user.profile.last_name, &user.username]
        .map(|name| name.clone().unwrap_or_default());
    let mailbox = user.email.as_str().split('@').next().unwrap_or_default().to_owned();
    vec![format!("{first}{last}"), format!("{last}{first}"), first, last, username, mailbox, user.email.to_string()]
}

/// Whether the password is just the name, ignoring case, spacing, punctuation and any digits around it.
fn is_just_the_name(name: &str, password: &str) -> bool {
    let core = |text: &str| -> String {
        let letters = text.trim_matches(|c: char| !c.is_alphabetic()).nfc().filter(|c| c.is_alphanumeric());
        letters.flat_map(char::to_lowercase).collect()
    };
    let name = core(name);
    // A password is not somebody's name merely because its only one or two letters match that name.
    name.chars().count() > 2 && name == core(password)
}

/// Django's similarity test: the two strings share 70% or more of their characters, in any order.
fn resembles(password: &str, other: &str) -> bool {
    let mut unmatched: Vec<char> = other.chars().collect();
    let total = password.chars().count() + unmatched.len();
    let shared = password.chars().filter_map(|c| {
        let place = unmatched.iter().position(|&other| other == c)?;
        Some(unmatched.swap_remove(place))
    });
    shared.count() * 20 >= total * 7
}
