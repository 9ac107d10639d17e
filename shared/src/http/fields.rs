//! The kinds of field that a request can have, each with its rule and its schema.

use chrono::{Datelike, NaiveDate};
use serde_json::{Value, json};

use super::form::{Field, Input};
use crate::flows::sessions::Login;
use crate::model::{Email, Groups, LONGEST_PASSWORD_BYTES, Metadata, Password, Problem, Role, TypedCode, Username};
use crate::services::passwords::NewPassword;

/// Implements [`Field`] from a schema and a reading function.
macro_rules! field {
    ($kind:ty, $schema:tt, |$input:ident| $read:expr) => {
        impl Field for $kind {
            fn read($input: &Input) -> Result<Self, Problem> {
                $read
            }

            fn schema() -> Value {
                json!($schema)
            }
        }
    };
}

/// Declares a string type whose values have passed a validation rule.
macro_rules! checked_text {
    ($(#[$meta:meta])* $name:ident, $schema:tt, |$input:ident| $read:expr) => {
        $(#[$meta])*
        pub struct $name(String);

        impl From<$name> for String {
            fn from(text: $name) -> Self {
                text.0
            }
        }

        impl std::ops::Deref for $name {
            type Target = str;

            fn deref(&self) -> &str {
                &self.0
            }
        }

        field!($name, $schema, |$input| $read.map(Self));
    };
}

field!(Email, {"type": "string", "format": "email", "maxLength": 254, "examples": ["jane@example.com"]}, |input| {
    Self::parse(input.trimmed()?)
});

field!(Username, {"type": "string", "pattern": "^[A-Za-z0-9_]{3,50}$", "examples": ["janesmith"]}, |input| {
    Self::parse(input.trimmed()?)
});

field!(Login, {"type": "string", "minLength": 1, "maxLength": 254, "examples": ["jane@example.com"]}, |input| {
    Self::parse(input.trimmed()?)
});

field!(Password, {"type": "string", "format": "password", "minLength": 1, "examples": ["MySecurePass456"]}, |input| {
    Self::parse(input.verbatim()?)
});

/// A signed-in user's own password. It is required unless the user has no password, or has recently authenticated
/// without one.
pub struct CurrentPassword(Option<Password>);

impl CurrentPassword {
    pub fn given(&self) -> Option<&Password> {
        self.0.as_ref()
    }
}

impl Field for CurrentPassword {
    fn read(input: &Input) -> Result<Self, Problem> {
        Password::read(input).map(|password| Self(Some(password)))
    }

    fn omitted_password() -> Option<Self> {
        Some(Self(None))
    }

    fn schema() -> Value {
        let mut schema = Password::schema();
        schema["description"] = json!("Required, unless the user has just signed in or reauthenticated without one");
        schema
    }

    fn is_required(_: bool) -> bool {
        false
    }
}

field!(
    NewPassword,
    {"type": "string", "format": "password", "minLength": 8, "maxLength": LONGEST_PASSWORD_BYTES, "examples": ["MySecurePass456"]},
    |input| Self::parse(input.verbatim()?, input.wire, input.cx)
);

field!(TypedCode, {"type": ["string", "integer"], "examples": ["123456"]}, |input| match input.present()?.as_u64() {
    // A code that was sent as a JSON number has lost its leading zeros.
    Some(number) => Ok(Self::new(&format!("{number:06}"))),
    None => input.trimmed().map(Self::new),
});

field!(Role, {"enum": ["customer", "owner", "admin"]}, |input| Self::parse(input.trimmed()?));

field!(bool, {"type": "boolean"}, |input| {
    input.present()?.as_bool().ok_or_else(|| format!("{} must be true or false", input.wire).into())
});

field!(Value, {"type": "object"}, |input| match input.present()? {
    object @ Value::Object(_) => Ok(object.clone()),
    _ => Err(format!("{} must be an object", input.wire).into()),
});

field!(Metadata, {"type": "object"}, |input| match input.present()? {
    Value::Object(members) => Ok(members.clone().into()),
    _ => Err(format!("{} must be an object", input.wire).into()),
});

field!(Groups, {"type": "array", "items": {"type": "string", "minLength": 1}, "examples": [["staff"]]}, |input| {
    let names = input.present()?.as_array().and_then(|names| names.iter().map(Value::as_str).collect::<Option<Vec<_>>>());
    Self::parse(names.ok_or_else(|| format!("{} must be a list of names", input.wire))?)
});

field!(NaiveDate, {"type": "string", "format": "date"}, |input| {
    let date = input.trimmed()?.parse::<Self>().ok().filter(|date| date.year() >= 1900 && *date <= input.cx.now().date_naive());
    date.ok_or_else(|| format!("{} must be a past date, written YYYY-MM-DD", input.label()).into())
});

checked_text!(
    /// A token or challenge from Postern. The field checks only that it is present, and a flow checks that it is valid.
    Token, {"type": "string", "minLength": 1}, |input| input.trimmed().map(str::to_owned)
);

checked_text!(Name, {"type": "string", "minLength": 1, "maxLength": 50}, |input| line(input, input.cx.policy.shortest_name, 50));

checked_text!(
    /// A name in a contract that sets no limit on its length. 255 characters is what such a back end's column holds.
    LongName, {"type": "string", "minLength": 1, "maxLength": 255}, |input| line(input, input.cx.policy.shortest_name, 255)
);

checked_text!(ShortText, {"type": "string", "minLength": 1, "maxLength": 100}, |input| line(input, 1, 100));

checked_text!(Bio, {"type": "string", "minLength": 1, "maxLength": 500}, |input| {
    let text = input.trimmed()?.replace(|c: char| c.is_control() && c != '\n', "");
    within(input, text, 1, 500)
});

checked_text!(Phone, {"type": "string", "maxLength": 30, "examples": ["+15551234567"]}, |input| {
    let phone = line(input, 1, 30)?;
    let digits = phone.chars().filter(char::is_ascii_digit).count();
    let is_valid = (5..=20).contains(&digits) && phone.chars().all(|c| c.is_ascii_digit() || "+-.()/ x".contains(c));
    if is_valid { Ok(phone) } else { Err(Problem::from("The phone number is not valid")) }
});

checked_text!(WebUrl, {"type": "string", "format": "uri", "maxLength": 1000}, |input| {
    match url::Url::parse(input.trimmed()?) {
        Ok(url) if matches!(url.scheme(), "http" | "https") => within(input, url.into(), 1, 1000),
        _ => Err(format!("{} must be an http or https URL", input.label()).into()),
    }
});

/// One line of text: a line break or other control character becomes a space.
fn line(input: &Input, shortest: usize, longest: usize) -> Result<String, Problem> {
    let parts = input.trimmed()?.split(char::is_control).map(str::trim).filter(|part| !part.is_empty());
    within(input, parts.collect::<Vec<_>>().join(" "), shortest, longest)
}

fn within(input: &Input, text: String, shortest: usize, longest: usize) -> Result<String, Problem> {
    match text.chars().count() {
        0 => Err(Problem::Blank),
        length if length < shortest => {
            Err(format!("{} must be at least {shortest} characters long", input.label()).into())
        }
        length if length > longest => {
            Err(format!("{} must be at most {longest} characters long", input.label()).into())
        }
        _ => Ok(text),
    }
}
