//! Each error's status and stable code in the native API. `docs/api.md` lists the codes.

use http::StatusCode;

use crate::model::{Error, OauthCode};

impl Error {
    pub fn status(&self) -> StatusCode {
        StatusCode::from_u16(self.classify().0).unwrap_or(StatusCode::INTERNAL_SERVER_ERROR)
    }

    pub fn code(&self) -> &'static str {
        self.classify().1
    }

    /// Seconds for the `Retry-After` header.
    pub fn retry_after(&self) -> Option<i64> {
        match self {
            Self::RateLimited { retry_after } | Self::TooManyResends { retry_after } => Some(*retry_after),
            Self::Stale | Self::Unavailable { .. } => Some(1),
            _ => None,
        }
    }

    fn classify(&self) -> (u16, &'static str) {
        match self {
            Self::MalformedBody(_) => (400, "invalid_json"),
            Self::Fields(_) => (400, "validation_failed"),
            Self::EmailTaken => (400, "email_taken"),
            Self::UsernameTaken => (400, "username_taken"),
            Self::IdentityTaken => (400, "identity_taken"),
            Self::UserNotFound => (400, "user_not_found"),
            Self::AlreadyVerified => (400, "already_verified"),
            Self::WrongCode { .. } => (400, "invalid_code"),
            Self::CodeExpired => (400, "code_expired"),
            Self::TooManyAttempts => (400, "too_many_attempts"),
            Self::TooManyWrongCodes(_) => (400, "too_many_wrong_codes"),
            Self::TooManyResends { .. } => (400, "too_many_resends"),
            Self::InvalidLink => (400, "invalid_link"),
            Self::EmailNotVerified => (400, "email_not_verified"),
            Self::Deactivated => (400, "account_deactivated"),
            Self::FactorState(_) => (400, "factor_state"),
            Self::LastWayIn => (400, "last_way_in"),
            Self::InvalidCredentials => (401, "invalid_credentials"),
            Self::WrongPassword => (401, "wrong_password"),
            Self::TokenMissing => (401, "token_missing"),
            Self::InvalidToken => (401, "invalid_token"),
            Self::TokenExpired => (401, "token_expired"),
            Self::InvalidRefreshToken { .. } => (401, "invalid_refresh_token"),
            Self::UserInactive { .. } => (401, "user_inactive"),
            Self::SecondFactorRequired { .. } => (401, "second_factor_required"),
            Self::EnrollmentRequired { .. } => (401, "enrollment_required"),
            Self::SignInUnfinished { .. } => (401, "sign_in_unfinished"),
            Self::InvalidChallenge => (401, "invalid_challenge"),
            Self::WrongSecondFactor => (401, "invalid_second_factor"),
            Self::PasskeyRefused => (401, "passkey_refused"),
            Self::ProviderRefused { .. } => (401, "provider_refused"),
            Self::SignUpRefused(_) => (403, "sign_up_refused"),
            Self::Forbidden => (403, "forbidden"),
            Self::ReauthenticationRequired => (403, "reauthentication_required"),
            Self::ProviderRequired(_) => (403, "provider_required"),
            Self::OriginRefused => (403, "origin_refused"),
            Self::NotFound => (404, "not_found"),
            Self::MethodNotAllowed { .. } => (405, "method_not_allowed"),
            Self::BodyTooLarge => (413, "body_too_large"),
            // Not a 5xx: anybody can provoke it, and it must not set off the alarm for our own faults.
            Self::ProviderUnavailable { .. } => (424, "provider_unavailable"),
            Self::RateLimited { .. } => (429, "rate_limited"),
            Self::Oauth { code: code @ OauthCode::InvalidClient, .. } => (401, code.name()),
            Self::Oauth { code: code @ OauthCode::InsufficientScope, .. } => (403, code.name()),
            Self::Oauth { code, .. } => (400, code.name()),
            // Only an import chooses ids. Anywhere else a clash is our own fault.
            Self::IdTaken | Self::Internal { .. } => (500, "internal_error"),
            Self::Stale | Self::Unavailable { .. } => (503, "unavailable"),
        }
    }
}
