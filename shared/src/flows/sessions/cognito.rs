//! The login of a user whose password Cognito still checks. Our own limits have admitted the guess by now.

use futures_util::try_join;

use super::no_password::offer_password;
use super::{CognitoChallenge, SessionIssuer, SessionTokens};
use crate::flows::user_writes::{self, issue_with_latest_user};
use crate::model::{AuditEvent, Error, Method, Password, Result, User};
use crate::services::Context;
use crate::services::cognito::{Pool, PoolReply};
use crate::services::limits::{self, COGNITO_CALLS, COGNITO_SIGN_INS, Counter, Guess};
use crate::services::mail::{self, Notice};
use crate::services::store::Stored;

pub(super) async fn log_in(
    cx: &Context,
    pool: &Pool<'_>,
    user: &Stored<User>,
    password: &Password,
    guess: Guess,
) -> Result<SessionTokens> {
    let answer = match ask(cx, pool, user, password).await {
        Ok(answer) => answer,
        // Nobody has judged the password, so the history has nothing to tell.
        Err(unjudged) => {
            guess.refund(cx).await;
            return Err(unjudged);
        }
    };
    let outcome = act_on(cx, answer, user, password).await;
    let (event, was_wrong) = match &outcome {
        Ok(_) => (AuditEvent::LoggedIn, false),
        Err(next) if next.challenge().is_some() => (AuditEvent::SecondFactorAsked, false),
        // The pool calls a user unconfirmed without promising that the password was right.
        Err(Error::InvalidCredentials | Error::EmailNotVerified) => (AuditEvent::LoginFailed, true),
        Err(_) => (AuditEvent::LoginRefused, false),
    };
    if !was_wrong {
        guess.refund(cx).await;
    }
    cx.audit_with(event, Some(user.id), Some("cognito")).await;
    outcome
}

/// Asks the pool, within the limits on what that may cost. It is never asked about a disabled user.
async fn ask(cx: &Context, pool: &Pool<'_>, user: &User, password: &Password) -> Result<PoolReply> {
    if !user.is_active {
        return Ok(PoolReply::Refused);
    }
    limits::count_call(cx, &COGNITO_CALLS, &user.id.to_string()).await?;
    let counted = match Counter::adjustable(&cx.app, &COGNITO_SIGN_INS, &user.id.to_string()) {
        Some(counter) => Guess::against(counter, cx).await?,
        None => Guess::default(),
    };
    let answer = pool.check_password(password).await;
    // Only right passwords stay counted, so that a stranger cannot use up the owner's.
    if !matches!(answer, Ok(PoolReply::SignedIn | PoolReply::WantsFactor | PoolReply::AsksForCode(_))) {
        counted.refund(cx).await;
    }
    answer
}

async fn act_on(cx: &Context, answer: PoolReply, user: &Stored<User>, password: &Password) -> Result<SessionTokens> {
    let prepare = async || try_join!(SessionIssuer::new(cx, user.id), cx.hash_password(password));
    match answer {
        answer @ (PoolReply::SignedIn | PoolReply::WantsFactor) => {
            let (issuer, hash) = prepare().await?;
            take_over(cx, &issuer, user, &hash, matches!(answer, PoolReply::WantsFactor)).await?
        }
        PoolReply::AsksForCode(prompt) => {
            let (issuer, password_hash) = prepare().await?;
            issuer.challenge(cx, user, Method::Password, Some(CognitoChallenge { prompt, password_hash }))
        }
        // The link both verifies the address and gives a password.
        answer @ (PoolReply::NeedsNewPassword | PoolReply::Unconfirmed) => {
            offer_password(cx, user).await;
            let is_told =
                matches!(answer, PoolReply::Unconfirmed) && !user.email_verified && !cx.app.settings.hide_accounts;
            Err(if is_told { Error::EmailNotVerified } else { Error::InvalidCredentials })
        }
        PoolReply::Refused | PoolReply::WrongCode => Err(Error::InvalidCredentials),
    }
}

/// Stores the password, so that the pool is never asked again, even if the inner result is a refusal.
async fn take_over(
    cx: &Context,
    issuer: &SessionIssuer,
    seen: &Stored<User>,
    hash: &str,
    wants_factor: bool,
) -> Result<Result<SessionTokens>> {
    let taken = issue_with_latest_user(cx, seen, |read, tx| {
        // A reset may have come between.
        if read.session_epoch != seen.session_epoch {
            return Err(Error::InvalidCredentials);
        }
        let user = User { password_hash: Some(hash.into()), cognito: None, as_imported: None, ..User::clone(read) };
        // A hash from before means that the pool asked for a code then.
        if read.cognito.is_some() && (wants_factor || read.password_hash.is_some()) {
            mail::notify(cx, tx, &user, Notice::FactorLeftBehind)?;
        }
        user_writes::save(cx, tx, read, &user)?;
        Ok(issuer.admit(cx, &user, Method::Password, tx))
    });
    taken.await.map_err(|error| error.if_user_is_gone(Error::InvalidCredentials))
}
