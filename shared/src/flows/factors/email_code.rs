//! Signing in with a mailed code, where `EMAIL_CODE_LOGIN` allows it.
//! Known and unknown addresses get the same replies, after the same calls.

use chrono::TimeDelta;
use futures_util::future::try_join;

use crate::flows::accounts::codes::{Code, ONLY_THE_LINK, Purpose, wrong_codes};
use crate::flows::accounts::{EmailProof, OwnershipCheck, Settled};
use crate::flows::sessions::{Entry, SessionIssuer, SessionTokens};
use crate::flows::user_writes::update_user_and_issue;
use crate::model::{AuditEvent, Email, Error, Limit, Method, Refusal, Result, TypedCode, User};
use crate::services::Context;
use crate::services::limits::{Counter, Guess};
use crate::services::mail::{self, Message, Recipient};
use crate::services::providers::registry::require_no_sso;
use crate::services::store::Transaction;

const LIFETIME: TimeDelta = TimeDelta::minutes(10);
/// Per address and not per code, since asking for a new code is free.
const GUESSES: Limit = Limit::per_day("email-code-guesses", 10);
const LASTING_GUESSES: Limit = Limit::per_30_days("email-code-guesses-per-password", 20);
const CLOSED: Error = Error::TooManyWrongCodes("Sign in with your password, or reset it to use codes again.");
const WRONG: Error = Error::WrongCode { remaining: None };

fn enabled(cx: &Context) -> Result<()> {
    if cx.app.settings.email_code_login { Ok(()) } else { Err(Error::NotFound) }
}

pub async fn send(cx: &Context, email: &Email) -> Result<()> {
    enabled(cx)?;
    let (user, ()) = try_join(cx.app.store.user_by_email(email), require_no_sso(&cx.app, email)).await?;
    let (stored, code) = Code::draw(cx, user.as_deref().unwrap_or(&User::nobody(cx.now())), Purpose::SignIn, LIFETIME);
    let to = Recipient::found(user.as_deref(), email);
    let message = Message::SignInCode { code, lifetime_secs: LIFETIME.num_seconds() };
    cx.commit(Transaction::of(|tx| mail::enqueue_with(cx, tx, to, message, |tx| tx.put(&stored)))?).await
}

pub async fn sign_in(cx: &Context, email: &Email, typed: &TypedCode) -> Result<SessionTokens> {
    redeem(cx, email, typed).await?.outcome
}

/// The code is used up even if the outcome is a challenge or a refusal.
pub async fn redeem(cx: &Context, email: &Email, typed: &TypedCode) -> Result<Settled<Result<SessionTokens>>> {
    enabled(cx)?;
    let seen = cx.app.store.user_by_email(email).await?;
    let guess = count_guess(cx, email, seen.as_deref()).await?;
    let user_id = seen.as_ref().map(|user| user.id);
    let code = cx.app.store.get::<Code>(&Code::key_for(user_id.unwrap_or_default(), Purpose::SignIn)).await?;
    let Some((seen, code)) = seen.zip(code).filter(|(user, code)| code.is(cx, user, typed)) else {
        cx.audit_with(AuditEvent::CodeRefused, user_id, None).await;
        return Err(WRONG);
    };
    if !seen.email_verified && wrong_codes(cx, email).is_used_up(&cx.app).await? {
        return Err(ONLY_THE_LINK);
    }
    // It would pass by any second factor that the pool holds.
    if seen.awaits_cognito() {
        guess.refund(cx).await;
        return Err(Error::Refused(Refusal::CognitoPasswordRequired));
    }
    let (issuer, ownership) =
        match try_join(SessionIssuer::new(cx, seen.id), OwnershipCheck::for_proof(cx, &seen, EmailProof::SignInCode))
            .await
        {
            Ok(read) => read,
            Err(error) => {
                guess.refund(cx).await;
                return Err(error);
            }
        };
    let issuer = issuer.by(Entry::Attended);
    let signed_in = update_user_and_issue(cx, &seen, |user, tx| {
        if !code.is(cx, user, typed) {
            return Err(WRONG);
        }
        tx.consume(&code, WRONG);
        let password_link = ownership.mark_verified(cx, user, EmailProof::SignInCode, tx)?;
        Ok(Settled { outcome: issuer.admit(cx, user, Method::Email, tx), password_link })
    });
    let signed_in = signed_in.await;
    if signed_in.as_ref().err().is_none_or(Error::refunds_the_guess) {
        guess.refund(cx).await;
    }
    let (user, settled) = signed_in.map_err(|error| error.if_user_is_gone(WRONG))?;
    if settled.outcome.is_ok() {
        cx.audit_with(AuditEvent::LoggedIn, Some(user.id), Some("mailed code")).await;
    }
    Ok(settled)
}

/// A stranger can use up the lasting guesses, so a new password renews a verified account's.
async fn count_guess(cx: &Context, email: &Email, user: Option<&User>) -> Result<Guess> {
    let epoch = user.filter(|user| user.email_verified).map_or(0, |user| user.link_epoch);
    let lasting = Counter::fixed(&cx.app, &LASTING_GUESSES, &format!("{email} {epoch}"));
    let guess = Guess::against(Counter::fixed(&cx.app, &GUESSES, email.as_str()), cx).await?;
    guess.and_against(lasting, cx).await.map_err(|error| error.if_rate_limited(CLOSED))
}
