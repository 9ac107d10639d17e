//! The login of a user whose password Cognito still checks. Our own limits have admitted the guess by now.

use futures_util::try_join;

use super::no_password::offer_password;
use super::{Grant, Opener, Relay};
use crate::flows::amend::{self, issue_on_latest};
use crate::model::{Audit, Error, Method, Password, Result, User};
use crate::services::Context;
use crate::services::cognito::{Answer, Pool};
use crate::services::limits::{self, COGNITO_CALLS, COGNITO_SIGN_INS, Counter, Guess};
use crate::services::mail::{self, Notice};
use crate::services::store::Stored;

pub(super) async fn log_in(
    cx: &Context,
    pool: &Pool<'_>,
    user: &Stored<User>,
    password: &Password,
    guess: Guess,
) -> Result<Grant> {
    let answer = match ask(cx, pool, user, password).await {
        Ok(answer) => answer,
        // Nobody has judged the password, so the history has nothing to tell.
        Err(unjudged) => {
            guess.give_back(cx).await;
            return Err(unjudged);
        }
    };
    let outcome = act_on(cx, answer, user, password).await;
    let (event, was_wrong) = match &outcome {
        Ok(_) => (Audit::LoggedIn, false),
        Err(next) if next.challenge().is_some() => (Audit::SecondFactorAsked, false),
        // The pool calls a user unconfirmed without promising that the password was right.
        Err(Error::InvalidCredentials | Error::EmailNotVerified) => (Audit::LoginFailed, true),
        Err(_) => (Audit::LoginRefused, false),
    };
    if !was_wrong {
        guess.give_back(cx).await;
    }
    cx.audit_with(event, Some(user.id), Some("cognito")).await;
    outcome
}

/// Asks the pool, within the limits on what that may cost. It is never asked about a disabled user.
async fn ask(cx: &Context, pool: &Pool<'_>, user: &User, password: &Password) -> Result<Answer> {
    if !user.is_active {
        return Ok(Answer::Refused);
    }
    limits::count_call(cx, &COGNITO_CALLS, &user.id.to_string()).await?;
    let counted = match Counter::adjustable(&cx.app, &COGNITO_SIGN_INS, &user.id.to_string()) {
        Some(counter) => Guess::against(counter, cx).await?,
        None => Guess::default(),
    };
    let answer = pool.check_password(password).await;
    // Only right passwords stay counted, so that a stranger cannot use up the owner's.
    if !matches!(answer, Ok(Answer::SignedIn | Answer::WantsFactor | Answer::AsksForCode(_))) {
        counted.give_back(cx).await;
    }
    answer
}

async fn act_on(cx: &Context, answer: Answer, user: &Stored<User>, password: &Password) -> Result<Grant> {
    let prepare = async || try_join!(Opener::new(cx, user.id), cx.hash_password(password));
    match answer {
        answer @ (Answer::SignedIn | Answer::WantsFactor) => {
            let (opener, hash) = prepare().await?;
            take_over(cx, &opener, user, &hash, matches!(answer, Answer::WantsFactor)).await?
        }
        Answer::AsksForCode(prompt) => {
            let (opener, password_hash) = prepare().await?;
            opener.challenge(cx, user, Method::Password, Some(Relay { prompt, password_hash }))
        }
        // The link both verifies the address and gives a password.
        answer @ (Answer::NeedsNewPassword | Answer::Unconfirmed) => {
            offer_password(cx, user).await;
            let is_told =
                matches!(answer, Answer::Unconfirmed) && !user.email_verified && !cx.app.settings.hide_accounts;
            Err(if is_told { Error::EmailNotVerified } else { Error::InvalidCredentials })
        }
        Answer::Refused | Answer::WrongCode => Err(Error::InvalidCredentials),
    }
}

/// Stores the password, so that the pool is never asked again, even if the inner result is a refusal.
async fn take_over(
    cx: &Context,
    opener: &Opener,
    seen: &Stored<User>,
    hash: &str,
    wants_factor: bool,
) -> Result<Result<Grant>> {
    let taken = issue_on_latest(cx, seen, |read, tx| {
        // A reset may have come between.
        if read.session_epoch != seen.session_epoch {
            return Err(Error::InvalidCredentials);
        }
        let user = User { password_hash: Some(hash.into()), cognito: None, as_imported: None, ..User::clone(read) };
        // A hash from before means that the pool asked for a code then.
        if read.cognito.is_some() && (wants_factor || read.password_hash.is_some()) {
            mail::notify(cx, tx, &user, Notice::FactorLeftBehind)?;
        }
        amend::save(cx, tx, read, &user)?;
        Ok(opener.admit(cx, &user, Method::Password, tx))
    });
    taken.await.map_err(|error| error.if_user_is_gone(Error::InvalidCredentials))
}
