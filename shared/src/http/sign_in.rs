//! How every JSON API answers a sign-in.

use crate::flows::sessions::{SessionTokens, SignIn};
use crate::model::{Error, Result};

/// Returns the tokens of a sign-in that is complete.
///
/// The native API and the compatibility contracts answer any other outcome in their shape for errors. A next step has
/// status 401 and carries its challenge, so a client that knows nothing of it does not take it for a success.
pub fn tokens_or_error_reply(sign_in: SignIn) -> Result<SessionTokens> {
    match sign_in {
        SignIn::Complete(tokens) => Ok(tokens),
        SignIn::NeedsSecondFactor { challenge } => Err(Error::SecondFactorRequired { challenge }),
        SignIn::NeedsEnrolment { challenge } => Err(Error::EnrollmentRequired { challenge }),
        SignIn::NeedsDetails { challenge, fields } => Err(Error::SignInUnfinished { challenge, needs: fields }),
        SignIn::Refused(refusal) => Err(refusal),
    }
}
