//! Each error's status and stable code in the native API. `docs/reference/errors.md` lists the codes.

use http::StatusCode;

use crate::model::{Error, OauthCode};

impl Error {
    pub fn status(&self) -> StatusCode {
        StatusCode::from_u16(classify(self).0).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    pub fn code(&self) -> &'static str {
        classify(self).1
    }

    /// The stable name of a [`Refusal`](crate::Refusal), all of which share one [`Self::code`].
    pub fn reason(&self) -> Option<&'static str> {
        if let Self::Refused(refusal) = self { Some(refusal.reason()) } else { None }
    }

    /// Seconds for the `Retry-After` header.
    pub fn retry_after(&self) -> Option<i64> {
        match self {
            Self::RateLimited { retry_after } | Self::TooManyResends { retry_after } => Some(*retry_after),
            _ if self.status() == StatusCode::SERVICE_UNAVAILABLE => Some(1),
            _ => None,
        }
    }
}

macro_rules! codes {
    ($($error:pat => ($status:literal, $code:literal),)*) => {
        /// Every error code except OAuth's, whose routes do not use the envelope.
        const CODES: &[&str] = &[$($code),*];

        #[expect(deprecated, reason = "a released variant keeps its status and its code")]
        fn classify(error: &Error) -> (u16, &'static str) {
            use Error::*;
            match error {
                $($error => ($status, $code),)*
                Oauth { code: code @ OauthCode::InvalidClient, .. } => (401, code.name()),
                Oauth { code: code @ OauthCode::InsufficientScope, .. } => (403, code.name()),
                Oauth { code, .. } => (400, code.name()),
            }
        }
    };
}

codes! {
    MalformedBody(_) => (400, "invalid_json"),
    Fields(_) => (400, "validation_failed"),
    EmailTaken => (400, "email_taken"),
    UsernameTaken => (400, "username_taken"),
    IdentityTaken => (400, "identity_taken"),
    UserNotFound => (400, "user_not_found"),
    AlreadyVerified => (400, "already_verified"),
    WrongCode { .. } => (400, "invalid_code"),
    CodeExpired => (400, "code_expired"),
    TooManyAttempts => (400, "too_many_attempts"),
    TooManyWrongCodes(_) => (400, "too_many_wrong_codes"),
    TooManyResends { .. } => (400, "too_many_resends"),
    InvalidLink => (400, "invalid_link"),
    EmailNotVerified => (400, "email_not_verified"),
    Deactivated => (400, "account_deactivated"),
    Refused(_) | FactorState(_) => (400, "factor_state"),
    LastWayIn => (400, "last_way_in"),
    InvalidCredentials => (401, "invalid_credentials"),
    WrongPassword => (401, "wrong_password"),
    TokenMissing => (401, "token_missing"),
    InvalidToken => (401, "invalid_token"),
    TokenExpired => (401, "token_expired"),
    InvalidRefreshToken { .. } => (401, "invalid_refresh_token"),
    UserInactive { .. } => (401, "user_inactive"),
    SecondFactorRequired { .. } => (401, "second_factor_required"),
    EnrollmentRequired { .. } => (401, "enrollment_required"),
    SignInUnfinished { .. } => (401, "sign_in_unfinished"),
    InvalidChallenge => (401, "invalid_challenge"),
    WrongSecondFactor => (401, "invalid_second_factor"),
    PasskeyRefused => (401, "passkey_refused"),
    ProviderRefused { .. } => (401, "provider_refused"),
    SignUpRefused(_) => (403, "sign_up_refused"),
    Forbidden => (403, "forbidden"),
    ReauthenticationRequired => (403, "reauthentication_required"),
    ProviderRequired(_) => (403, "provider_required"),
    OriginRefused => (403, "origin_refused"),
    NotFound => (404, "not_found"),
    MethodNotAllowed { .. } => (405, "method_not_allowed"),
    BodyTooLarge => (413, "body_too_large"),
    // This is not a 5xx, because anybody can provoke it, and it must not set off the alarm for Postern's own faults.
    ProviderUnavailable { .. } => (424, "provider_unavailable"),
    RateLimited { .. } => (429, "rate_limited"),
    // Only an import chooses ids. Anywhere else, a clash is Postern's own fault.
    IdTaken | Internal { .. } => (500, "internal_error"),
    Stale | Unavailable { .. } | Misconfigured { .. } | HookFailed { .. } | CognitoUnavailable { .. }
        => (503, "unavailable"),
}

/// The codes of the errors that API Gateway's REST API returns by itself.
const GATEWAY_CODES: [&str; 2] = ["invalid_api_key", "gateway_refused"];

/// The error codes that the OpenAPI document lists.
pub(super) fn known_codes() -> impl Iterator<Item = &'static str> {
    CODES.iter().copied().chain(GATEWAY_CODES)
}
