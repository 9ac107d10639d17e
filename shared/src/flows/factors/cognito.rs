//! A second factor that Cognito holds. Its secret cannot be exported, so each code is passed on to the
//! pool, at every login until the user has set up an app here.

use super::spend;
use crate::flows::sessions::{Challenge, CognitoChallenge, SessionIssuer, SessionTokens, offer_password};
use crate::flows::user_writes::{self, issue_with_latest_user};
use crate::model::{Error, Method, Result, TypedCode, User};
use crate::services::Context;
use crate::services::cognito::{Pool, PoolReply};
use crate::services::mail::{self, Notice};
use crate::services::store::Stored;

pub struct CognitoPrompt {
    /// The masked phone number or address. `None` for an authenticator app.
    pub sent_to: Option<String>,
}

/// `None` if the challenge is for a factor of ours.
pub fn relayed(cx: &Context, challenge: &str) -> Option<CognitoPrompt> {
    Some(CognitoPrompt { sent_to: Challenge::open_for_second_factor(cx, challenge).ok()?.cognito?.prompt.sent_to })
}

/// The guess has been counted.
pub(super) async fn complete_with_pool(
    cx: &Context,
    issuer: &SessionIssuer,
    seen: &Stored<User>,
    challenge: &Challenge,
    asked: &CognitoChallenge,
    code: &TypedCode,
) -> Result<(User, SessionTokens)> {
    let pool = Pool::of(cx, seen)?.ok_or(Error::InvalidChallenge)?;
    // What is as long as a recovery code has not been counted.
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
        // Setting up an app asks for the password, which is why we keep it already.
        let user = User { password_hash: Some(asked.password_hash.clone()), as_imported: None, ..User::clone(read) };
        if read.password_hash.is_none() {
            mail::notify(cx, tx, &user, Notice::FactorToMove)?;
        }
        user_writes::save(cx, tx, read, &user)?;
        spend(cx, challenge.id, tx)?;
        let grant = issuer.after_second_factor(cx, &user, challenge, Method::Totp, tx)?;
        Ok((user, grant))
    })
    .await
}
