//! Errors as release 0.2.0 gave them. It had one variant for every [`Refusal`](crate::Refusal), and one for every
//! outage, which it told apart by the start of the cause.

use crate::flows::sessions::{SessionTokens, SignIn};
use crate::http::tokens_or_error_reply;
use crate::model::{Error, FairCounting, LimitStatus, Result};
use crate::services::App;
use crate::services::limits::CountedRequest;

/// Converts an error to the variant that a program written against 0.2.0 matches on.
pub(super) fn as_released(error: Error) -> Error {
    match error {
        Error::Refused(refusal) => Error::FactorState(refusal.message()),
        Error::HookFailed { cause } | Error::CognitoUnavailable { cause } => Error::Unavailable { cause },
        other => other,
    }
}

/// Converts the outcome of a sign-in to its released form, in which a next step is an error.
pub(super) fn tokens_or_error(outcome: Result<SignIn>) -> Result<SessionTokens> {
    outcome.and_then(tokens_or_error_reply).map_err(as_released)
}

/// Undoes [`as_released`] for an outage that such a program hands back.
fn as_today(error: &Error) -> Error {
    match error.clone() {
        Error::Unavailable { cause } if cause.starts_with("the hook at ") => Error::HookFailed { cause },
        Error::Unavailable { cause } if cause.starts_with("Cognito: ") => Error::CognitoUnavailable { cause },
        other => other,
    }
}

impl Error {
    #[deprecated = "match `Error::HookFailed`"]
    pub fn is_from_a_hook(&self) -> bool {
        matches!(as_today(self), Self::HookFailed { .. })
    }
}

impl FairCounting {
    #[deprecated = "use `is_refunded`"]
    pub fn forgives(self, refusal: Option<&Error>) -> bool {
        self.is_refunded(refusal.map(as_today).as_ref())
    }
}

impl CountedRequest {
    #[deprecated = "use `finish`"]
    pub async fn settle(self, app: &App, refusal: Option<&Error>) -> Option<LimitStatus> {
        self.finish(app, refusal.map(as_today).as_ref()).await
    }
}
