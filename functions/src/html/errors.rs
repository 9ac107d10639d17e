//! How the pages treat an error, and how they word it.

use postern_shared::Error;

pub fn means_signed_out(error: &Error) -> bool {
    matches!(error, Error::TokenMissing | Error::InvalidToken | Error::TokenExpired | Error::UserInactive { .. })
}

/// After one, the request may or may not have taken effect, so its form is not shown again.
pub fn is_server_fault(error: &Error) -> bool {
    error.status().is_server_error() && !matches!(error, Error::HookFailed { .. })
}

/// An error as a person should read it.
pub fn error_message(error: &Error) -> String {
    match error {
        Error::InvalidCredentials => "That email, username or password is not right.".into(),
        Error::WrongPassword => "That password is not right.".into(),
        Error::UserNotFound => "No account has that address.".into(),
        Error::RateLimited { retry_after } | Error::TooManyResends { retry_after } => match (retry_after + 59) / 60 {
            1 => "Please try again in a minute.".into(),
            minutes => format!("Please try again in {minutes} minutes."),
        },
        other => other.to_string(),
    }
}
