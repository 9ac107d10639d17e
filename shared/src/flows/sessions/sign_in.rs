//! The outcome of a sign-in whose first factor was right.

use super::SessionTokens;
use crate::flows::draft::Draft;
use crate::model::{AuditEvent, Error, Result};
use crate::services::Context;

/// What follows from a right password, emailed code, emailed link or answer from a provider. A wrong one is an `Err`.
///
/// A challenge is a sealed token that records what has been proved so far. The client sends it back with the next step.
/// Inside the flows, `T` is [`DraftTokens`](super::DraftTokens) until the session is about to be stored.
#[must_use]
#[non_exhaustive]
pub enum SignIn<T = SessionTokens> {
    /// The user is signed in.
    Complete(T),
    /// The user must give a code from their authenticator app, to `factors::totp::complete_login`.
    NeedsSecondFactor { challenge: String },
    /// `REQUIRE_MFA` covers a user who has no second factor. They must set one up, with `factors::required`.
    NeedsEnrolment { challenge: String },
    /// A provider has not said enough to find or create an account. The user must give these fields to
    /// `identities::finish`.
    NeedsDetails { challenge: String, fields: Vec<&'static str> },
    /// The account may not sign in, for example because it is disabled. The rest of the request has taken effect, so
    /// an email address that it proved stays verified.
    Refused(Error),
}

impl<T> SignIn<T> {
    pub(crate) fn is_complete(&self) -> bool {
        matches!(self, Self::Complete(_))
    }

    /// The event that records this outcome in the log and in the user's history.
    pub(crate) fn audit_event(&self) -> AuditEvent {
        match self {
            Self::Complete(_) => AuditEvent::LoggedIn,
            Self::NeedsSecondFactor { .. } | Self::NeedsEnrolment { .. } => AuditEvent::SecondFactorAsked,
            Self::NeedsDetails { .. } | Self::Refused(_) => AuditEvent::LoginRefused,
        }
    }
}

impl<D: Draft> Draft for SignIn<D> {
    type Finished = SignIn<D::Finished>;

    async fn finish(self, cx: &Context) -> Result<Self::Finished> {
        Ok(match self {
            Self::Complete(tokens) => SignIn::Complete(tokens.finish(cx).await?),
            Self::NeedsSecondFactor { challenge } => SignIn::NeedsSecondFactor { challenge },
            Self::NeedsEnrolment { challenge } => SignIn::NeedsEnrolment { challenge },
            Self::NeedsDetails { challenge, fields } => SignIn::NeedsDetails { challenge, fields },
            Self::Refused(refusal) => SignIn::Refused(refusal),
        })
    }
}
