//! Signing in with an emailed code, where `EMAIL_CODE_LOGIN` allows it.
//!
//! An email address with no account gets the same replies as one with an account, after the same calls.

use chrono::TimeDelta;
use futures_util::future::try_join;

use crate::flows::accounts::codes::{Code, Purpose, TOO_MANY_WRONG_CODES, wrong_codes};
use crate::flows::accounts::{EmailProof, OwnershipCheck, SignInByEmail};
use crate::flows::sessions::{FirstFactor, SessionIssuer};
use crate::flows::user_writes::update_user_and_issue;
use crate::model::{AuditEvent, Email, Error, Limit, Result, TypedCode, User, cognito};
use crate::services::Context;
use crate::services::limits::{Counter, Guess};
use crate::services::mail::{self, Message, Recipient};
use crate::services::providers::registry::require_no_sso;
use crate::services::store::{Stored, Transaction};

const LIFETIME: TimeDelta = TimeDelta::minutes(10);
/// Counted per email address and not per code, because anyone can ask for a new code.
const GUESSES: Limit = Limit::per_day("email-code-guesses", 10);
const LONG_TERM_GUESSES: Limit = Limit::per_30_days("email-code-guesses-per-password", 20);
const LOCKED_OUT: Error = Error::TooManyWrongCodes("Sign in with your password, or reset it to use codes again.");
const WRONG_CODE: Error = Error::WrongCode { remaining: None };

fn require_enabled(cx: &Context) -> Result<()> {
    if cx.app.settings.email_code_login { Ok(()) } else { Err(Error::NotFound) }
}

/// Emails a sign-in code, if an account has this email address.
pub async fn send(cx: &Context, email: &Email) -> Result<()> {
    require_enabled(cx)?;
    let (user, ()) = try_join(cx.app.store.user_by_email(email), require_no_sso(&cx.app, email)).await?;
    let (stored, code) =
        Code::generate(cx, user.as_deref().unwrap_or(&User::decoy(cx.now())), Purpose::SignIn, LIFETIME);
    let to = Recipient::found(user.as_deref(), email);
    let message = Message::SignInCode { code, lifetime_secs: LIFETIME.num_seconds() };
    cx.commit(Transaction::of(|tx| mail::enqueue_with(cx, tx, to, message, |tx| tx.put(&stored)))?).await
}

/// Checks a code, and says what follows from it. A right code is used up even if the outcome is a challenge or
/// [`SignIn::Refused`](crate::flows::sessions::SignIn::Refused).
pub async fn sign_in(cx: &Context, email: &Email, typed: &TypedCode) -> Result<SignInByEmail> {
    require_enabled(cx)?;
    let user = cx.app.store.user_by_email(email).await?;
    let guess = count_guess(cx, email, user.as_deref()).await?;
    let (user, code) = require_right_code(cx, user, typed).await?;
    // A sign-in code verifies the email address, so it must not get round the limit on wrong verification codes.
    if !user.email_verified && wrong_codes(cx, email).is_used_up(&cx.app).await? {
        return Err(TOO_MANY_WRONG_CODES);
    }

    let prepared = async {
        cognito::require_password(&user)?;
        try_join(SessionIssuer::load(cx, user.id), OwnershipCheck::for_proof(cx, &user, EmailProof::SignInCode)).await
    };
    let (issuer, ownership) = match prepared.await {
        Ok(prepared) => prepared,
        Err(error) => {
            guess.refund(cx).await;
            return Err(error);
        }
    };

    let stored = update_user_and_issue(cx, &user, |user, tx| {
        // A new password or email address since the first check has ended the code.
        if !code.matches(cx, user, typed) {
            return Err(WRONG_CODE);
        }
        tx.consume(&code, WRONG_CODE);
        let password_link = ownership.mark_verified(cx, user, EmailProof::SignInCode, tx)?;
        Ok((password_link, issuer.after_first_factor(cx, user, &FirstFactor::sign_in_code(), tx)?))
    })
    .await;
    if stored.as_ref().err().is_none_or(Error::refunds_the_guess) {
        guess.refund(cx).await;
    }
    let (user, (password_link, sign_in)) = stored.map_err(|error| error.if_user_is_gone(WRONG_CODE))?;
    if sign_in.is_complete() {
        cx.audit_with(AuditEvent::LoggedIn, Some(user.id), Some("mailed code")).await;
    }
    Ok(SignInByEmail { sign_in, password_link })
}

/// Compares the typed code with the user's stored one. With no user, it makes the same read.
async fn require_right_code(
    cx: &Context,
    user: Option<Stored<User>>,
    typed: &TypedCode,
) -> Result<(Stored<User>, Stored<Code>)> {
    let user_id = user.as_ref().map(|user| user.id);
    let code = cx.app.store.get::<Code>(&Code::key_for(user_id.unwrap_or_default(), Purpose::SignIn)).await?;
    match user.zip(code) {
        Some((user, code)) if code.matches(cx, &user, typed) => Ok((user, code)),
        _ => {
            cx.audit_with(AuditEvent::CodeRefused, user_id, None).await;
            Err(WRONG_CODE)
        }
    }
}

/// Counts a guess against the daily limit and the 30-day limit. A stranger can use up the 30-day limit, so on a
/// verified account a new password starts a new count.
async fn count_guess(cx: &Context, email: &Email, user: Option<&User>) -> Result<Guess> {
    let epoch = user.filter(|user| user.email_verified).map_or(0, |user| user.link_epoch);
    let long_term = Counter::fixed(&cx.app, &LONG_TERM_GUESSES, &format!("{email} {epoch}"));
    let guess = Guess::against(Counter::fixed(&cx.app, &GUESSES, email.as_str()), cx).await?;
    guess.and_against(long_term, cx).await.map_err(|error| error.if_rate_limited(LOCKED_OUT))
}
