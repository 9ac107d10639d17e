//! How every JSON API answers a sign-in.

use crate::flows::sessions::{SessionTokens, SignIn};
use crate::model::{Error, Result};

/// Returns the tokens of a sign-in that is complete.
///
/// The native API and the compatibility APIs reply to any other outcome in their error format. A sign-in that needs
/// another step has status 401 and carries its challenge, so a client that does not know of that step cannot mistake
/// the reply for a success.
pub fn tokens_or_error_reply(sign_in: SignIn) -> Result<SessionTokens> {
    match sign_in {
        SignIn::Complete(tokens) => Ok(tokens),
        SignIn::NeedsSecondFactor { challenge } => Err(Error::SecondFactorRequired { challenge }),
        SignIn::NeedsEnrolment { challenge } => Err(Error::EnrollmentRequired { challenge }),
        SignIn::NeedsDetails { challenge, fields } => Err(Error::SignInUnfinished { challenge, needs: fields }),
        SignIn::Refused(refusal) => Err(refusal),
    }
}
