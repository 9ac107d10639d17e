//! How the pages classify an error, and the message that they show for it.

use postern_shared::Error;

pub fn means_signed_out(error: &Error) -> bool {
    matches!(error, Error::TokenMissing | Error::InvalidToken | Error::TokenExpired | Error::UserInactive { .. })
}

/// Whether the error is a failure on the server, other than a hook's. The request may or may not have taken effect, so
/// its form is not shown again.
pub fn is_server_fault(error: &Error) -> bool {
    error.status().is_server_error() && !matches!(error, Error::HookFailed { .. })
}

/// The message that a page shows for an error.
pub fn error_message(error: &Error) -> String {
    match error {
        Error::InvalidCredentials => "That email, username or password is not right.".into(),
        Error::WrongPassword => "That password is not right.".into(),
        Error::UserNotFound => "No account has that email address.".into(),
        Error::RateLimited { retry_after } | Error::TooManyResends { retry_after } => match (retry_after + 59) / 60 {
            1 => "Please try again in a minute.".into(),
            minutes => format!("Please try again in {minutes} minutes."),
        },
        other => other.to_string(),
    }
}
