//! Postern's one error type. Its `Display` is the native API's message, and never includes an internal cause.

use std::fmt;

use super::{OauthCode, Provider, Refusal};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A client is not told which dependency has failed.
const UNAVAILABLE: &str = "The service is temporarily unavailable. Please try again.";

#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    MalformedBody(String),
    #[error("The request body is larger than 64 KiB")]
    BodyTooLarge,
    #[error("{0}")]
    Fields(FieldErrors),
    #[error("The requested resource was not found")]
    NotFound,
    #[error("Method {method} is not allowed here. Use {allowed}.")]
    MethodNotAllowed { method: String, allowed: String },
    #[error("This origin may not use the session cookie")]
    OriginRefused,
    #[error("Too many requests. Please try again later.")]
    RateLimited { retry_after: i64 },

    /// The operator's settings or sign-up hook refused the sign-up. The text is shown to the person.
    #[error("{0}")]
    SignUpRefused(String),
    #[error("Email already registered")]
    EmailTaken,
    #[error("Username already taken")]
    UsernameTaken,
    #[error("An account with this id already exists")]
    IdTaken,
    #[error("User not found")]
    UserNotFound,
    #[error("Email already verified")]
    AlreadyVerified,
    #[error("Invalid verification code.{}", remaining.map(|n| format!(" {n} attempts remaining.")).unwrap_or_default())]
    WrongCode { remaining: Option<u32> },
    #[error("Verification code has expired. Please request a new one.")]
    CodeExpired,
    #[error("Too many failed attempts. Please request a new code.")]
    TooManyAttempts,
    /// No more codes are checked for a long time. The text says what to do instead.
    #[error("Too many wrong codes were tried. {0}")]
    TooManyWrongCodes(&'static str),
    #[error("Too many requests. Please try again later.")]
    TooManyResends { retry_after: i64 },
    #[error("This link is invalid or has expired")]
    InvalidLink,

    #[error("Invalid credentials")]
    InvalidCredentials,
    #[error("Please verify your email before logging in")]
    EmailNotVerified,
    #[error("Account is deactivated")]
    Deactivated,
    #[error("Current password is incorrect")]
    WrongPassword,
    #[error("Please confirm that it is you, and then try again")]
    ReauthenticationRequired,

    #[error("Authentication required")]
    TokenMissing,
    #[error("Invalid or revoked token")]
    InvalidToken,
    #[error("Token has expired")]
    TokenExpired,
    #[error("Invalid or expired refresh token")]
    InvalidRefreshToken { expired: bool },
    /// The token is genuine, but its account was deleted or deactivated.
    #[error("User not found or inactive")]
    UserInactive { deleted: bool },
    #[error("You do not have permission to do this")]
    Forbidden,

    /// The JSON APIs' reply to `SignIn::NeedsSecondFactor`. No flow returns this, or the next two.
    #[error("A second factor is required")]
    SecondFactorRequired { challenge: String },
    /// The JSON APIs' reply to `SignIn::NeedsEnrolment`.
    #[error("Set up an authenticator app to finish signing in")]
    EnrollmentRequired { challenge: String },
    /// The JSON APIs' reply to `SignIn::NeedsDetails`.
    #[error("More is needed to finish signing in: {}", needs.join(", "))]
    SignInUnfinished { challenge: String, needs: Vec<&'static str> },
    #[error("This attempt has expired. Please start again.")]
    InvalidChallenge,
    #[error("That code is wrong or was already used")]
    WrongSecondFactor,
    #[error("The passkey was not accepted")]
    PasskeyRefused,
    /// The state of the account forbids the request.
    #[error("{0}")]
    Refused(Refusal),

    #[error("That account at the provider is linked to another user")]
    IdentityTaken,
    #[error("This is your only way to sign in. Add another before you remove it.")]
    LastWayIn,
    /// The email address is at an SSO domain, so the user must sign in through this provider.
    #[error("Your organisation signs in with {}", .0.label)]
    ProviderRequired(Box<Provider>),
    /// A provider refused the sign-in, or Postern could not accept the provider's claims.
    #[error("{advice}")]
    ProviderRefused { advice: &'static str, cause: String },
    #[error("The sign-in provider is not available. Please try again later, or sign in another way.")]
    ProviderUnavailable { cause: String },

    #[error("{description}")]
    Oauth { code: OauthCode, description: String },

    /// An item changed between a read and the write that depended on it. Flows retry on this.
    #[error("The service is busy. Please try again.")]
    Stale,
    /// DynamoDB or another AWS service failed or took too long. A write may or may not have been made.
    #[error("{UNAVAILABLE}")]
    Unavailable { cause: String },
    /// AWS refused a call and would refuse it again, because a permission, a table or a credential is missing.
    #[error("{UNAVAILABLE}")]
    Misconfigured { cause: String },
    /// The sign-up hook or the token hook gave no usable answer. Nothing has been written.
    #[error("{UNAVAILABLE}")]
    HookFailed { cause: String },
    /// Cognito could not say whether a password or a code was right.
    #[error("{UNAVAILABLE}")]
    CognitoUnavailable { cause: String },
    #[error("Internal server error")]
    Internal { cause: String },

    /// Only the functions in `legacy` return this, in place of [`Self::Refused`].
    #[error("{0}")]
    #[deprecated = "use `Error::Refused`"]
    FactorState(&'static str),
}

impl Error {
    pub fn unavailable(cause: impl fmt::Display) -> Self {
        Self::Unavailable { cause: cause.to_string() }
    }

    pub(crate) fn misconfigured(cause: impl fmt::Display) -> Self {
        Self::Misconfigured { cause: format!("refused by {cause}") }
    }

    pub(crate) fn cognito_unavailable(cause: impl fmt::Display) -> Self {
        Self::CognitoUnavailable { cause: format!("Cognito: {cause}") }
    }

    /// `setting` is the name of the setting that holds the hook's URL.
    pub(crate) fn hook_failed(setting: &str, cause: impl fmt::Display) -> Self {
        Self::HookFailed { cause: format!("the hook at {setting}: {cause}") }
    }

    /// Whether the same call may succeed after a wait.
    pub fn is_outage(&self) -> bool {
        matches!(self, Self::Unavailable { .. } | Self::HookFailed { .. } | Self::CognitoUnavailable { .. })
    }

    /// Whether a request that failed with this error is known to have made no wrong guess at a secret. A hook is called
    /// only after a right guess, and a guess that Cognito could not check has revealed nothing.
    pub(crate) fn refunds_the_guess(&self) -> bool {
        matches!(self, Self::HookFailed { .. } | Self::CognitoUnavailable { .. })
    }

    pub(crate) fn provider_refused(cause: impl fmt::Display) -> Self {
        let advice = "We could not accept the provider's answer. Please try again, or sign in another way.";
        Self::ProviderRefused { advice, cause: cause.to_string() }
    }

    pub(crate) fn provider_unavailable(cause: impl fmt::Display) -> Self {
        Self::ProviderUnavailable { cause: cause.to_string() }
    }

    pub fn internal(cause: impl fmt::Display) -> Self {
        Self::Internal { cause: cause.to_string() }
    }

    pub fn field(field: &'static str, problem: impl Into<Problem>) -> Self {
        let errors = vec![FieldError { field, problem: problem.into() }];
        Self::Fields(FieldErrors { errors, empty_body: false })
    }

    /// The challenge with which a sign-in continues, if this error asks for a second factor or for enrolment.
    pub fn challenge(&self) -> Option<&str> {
        match self {
            Self::SecondFactorRequired { challenge } | Self::EnrollmentRequired { challenge } => Some(challenge),
            _ => None,
        }
    }

    /// Replaces `UserNotFound` with another error, for a caller who presented a credential and did not name a user.
    pub(crate) fn if_user_is_gone(self, instead: Self) -> Self {
        if self == Self::UserNotFound { instead } else { self }
    }

    pub(crate) fn if_rate_limited(self, instead: Self) -> Self {
        if matches!(self, Self::RateLimited { .. }) { instead } else { self }
    }

    /// What went wrong in Postern or at a provider. It is for logs and operators, and must never go in a reply.
    pub fn cause(&self) -> Option<&str> {
        match self {
            Self::Unavailable { cause }
            | Self::Misconfigured { cause }
            | Self::HookFailed { cause }
            | Self::CognitoUnavailable { cause }
            | Self::Internal { cause }
            | Self::ProviderRefused { cause, .. }
            | Self::ProviderUnavailable { cause } => Some(cause),
            Self::Stale => Some("an item kept changing between read and write"),
            _ => None,
        }
    }
}

/// What is wrong with one value. A problem has its own variant if some contract phrases it differently.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum Problem {
    #[error("This field is required.")]
    Missing,
    #[error("This field may not be blank.")]
    Blank,
    #[error("The email address is not valid")]
    NotAnEmail,
    #[error("Password must be at least {0} characters long")]
    ShortPassword(usize),
    #[error("This password is too common.")]
    CommonPassword,
    #[error("{0}")]
    Other(String),
}

impl<S: Into<String>> From<S> for Problem {
    fn from(message: S) -> Self {
        Self::Other(message.into())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct FieldError {
    /// The field's name as it appears in the request.
    pub field: &'static str,
    pub problem: Problem,
}

impl FieldError {
    pub fn is_absence(&self) -> bool {
        matches!(self.problem, Problem::Missing | Problem::Blank)
    }
}

/// Every invalid field in one request.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct FieldErrors {
    pub errors: Vec<FieldError>,
    pub empty_body: bool,
}

impl FieldErrors {
    /// One self-contained sentence per field.
    pub fn sentences(&self) -> Vec<String> {
        let sentence = |error: &FieldError| {
            if error.is_absence() { format!("{} is required", error.field) } else { error.problem.to_string() }
        };
        self.errors.iter().map(sentence).collect()
    }
}

impl fmt::Display for FieldErrors {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.empty_body {
            f.write_str("The request body is empty. ")?;
        }
        let absent: Vec<_> = self.errors.iter().filter(|e| e.is_absence()).map(|e| e.field).collect();
        match self.errors.first() {
            Some(first) if absent.is_empty() => first.problem.fmt(f),
            _ => write!(f, "Missing required fields: {}", absent.join(", ")),
        }
    }
}
