//! Django REST framework's body parsing and error messages, for the Knox and Simple JWT contracts.

mod body;

use std::collections::BTreeMap;

use postern_shared::http::{Request, field_messages};
use postern_shared::{Error, FieldErrors, Problem};

pub use self::body::BODIES;

pub type FieldMessages = BTreeMap<&'static str, Vec<String>>;

/// Phrases field errors as Django REST framework does.
pub fn fields(errors: &FieldErrors) -> FieldMessages {
    field_messages(errors, |problem| match problem {
        Problem::NotAnEmail => "Enter a valid email address.".into(),
        Problem::ShortPassword(length) => {
            format!("This password is too short. It must contain at least {length} characters.")
        }
        other => other.to_string(),
    })
}

pub fn one_field(field: &'static str, message: &str) -> FieldMessages {
    [(field, vec![message.to_owned()])].into()
}

/// Returns the `detail` text for an error that Django REST framework would raise itself.
pub fn detail(request: &Request, error: &Error) -> String {
    match error {
        Error::MalformedBody(reason) if body::is(body::MULTIPART, request) => {
            format!("Multipart form parse error - {reason}")
        }
        Error::MalformedBody(reason) => format!("JSON parse error - {reason}"),
        Error::NotFound => "Not found.".into(),
        Error::MethodNotAllowed { method, .. } => format!("Method \"{method}\" not allowed."),
        Error::TokenMissing => "Authentication credentials were not provided.".into(),
        Error::RateLimited { retry_after } | Error::TooManyResends { retry_after } => {
            format!("Request was throttled. Expected available in {retry_after} seconds.")
        }
        other => other.to_string(),
    }
}
