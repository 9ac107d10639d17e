//! A second factor that a Cognito user pool still holds. Its secret cannot be exported, so Postern passes each code on
//! to the pool, at every login until the user sets up an authenticator app in Postern.

use super::spend;
use crate::flows::sessions::{Challenge, CognitoChallenge, SessionIssuer, SessionTokens, offer_password};
use crate::flows::user_writes::{self, issue_with_latest_user};
use crate::model::{Error, Method, Result, TypedCode, User};
use crate::services::Context;
use crate::services::cognito::{Pool, PoolReply};
use crate::services::mail::{self, Notice};
use crate::services::store::Stored;

/// Where the user will find the code that Cognito asks for.
pub struct CognitoPrompt {
    /// The masked phone number or email address that the code was sent to. It is `None` for an authenticator app.
    pub sent_to: Option<String>,
}

/// Returns Cognito's prompt for this challenge, or `None` if the challenge is invalid or Postern holds the factor.
pub fn prompt_for(cx: &Context, challenge: &str) -> Option<CognitoPrompt> {
    Some(CognitoPrompt { sent_to: Challenge::open_for_second_factor(cx, challenge).ok()?.cognito?.prompt.sent_to })
}

/// Has the pool check the code, and then opens the session. The caller must already have counted the guess.
pub(super) async fn complete_with_pool(
    cx: &Context,
    issuer: &SessionIssuer,
    seen: &Stored<User>,
    challenge: &Challenge,
    asked: &CognitoChallenge,
    code: &TypedCode,
) -> Result<(User, SessionTokens)> {
    let pool = Pool::of(cx, seen)?.ok_or(Error::InvalidChallenge)?;
    // Only 6 to 8 digits may reach the pool, because input as long as a recovery code is not counted as a guess.
    let is_a_code = (6..=8).contains(&code.as_str().len()) && code.as_str().bytes().all(|byte| byte.is_ascii_digit());
    match if is_a_code { pool.check_code(&asked.prompt, code.as_str()).await? } else { PoolReply::WrongCode } {
        PoolReply::SignedIn => {}
        PoolReply::WrongCode => return Err(Error::WrongSecondFactor),
        PoolReply::NeedsNewPassword => {
            offer_password(cx, seen).await;
            return Err(Error::InvalidChallenge);
        }
        _ => return Err(Error::InvalidChallenge),
    }
    issue_with_latest_user(cx, seen, |read, tx| {
        if !challenge.is_valid(&issuer.rules, read) || !read.awaits_cognito() {
            return Err(Error::InvalidChallenge);
        }
        // Postern stores the password's hash now, because setting up an authenticator app asks for the password.
        let user = User { password_hash: Some(asked.password_hash.clone()), as_imported: None, ..User::clone(read) };
        if read.password_hash.is_none() {
            mail::notify(cx, tx, &user, Notice::FactorToMove)?;
        }
        user_writes::save(cx, tx, read, &user)?;
        spend(cx, challenge.id, tx)?;
        let tokens = issuer.after_second_factor(cx, &user, challenge, Method::Totp, tx)?;
        Ok((user, tokens))
    })
    .await
}
