//! Django REST framework's wording, for the two contracts built on it.

use std::collections::BTreeMap;

use postern_shared::http::field_messages;
use postern_shared::{Error, FieldErrors, Problem};

pub type FieldMessages = BTreeMap<&'static str, Vec<String>>;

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

/// The `detail` of an error that the framework would raise itself.
pub fn detail(error: &Error) -> String {
    match error {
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
