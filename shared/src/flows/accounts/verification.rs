//! Verifying an email address, by code or by link.

use uuid::Uuid;

use super::codes::{Code, Purpose, TOO_MANY_WRONG_CODES, wrong_codes};
use super::{EmailProof, OwnershipCheck, PasswordLink, SignInByEmail};
use crate::flows::draft::{Draft, NoTokens};
use crate::flows::links::{self, LinkPurpose, OpenedLink};
use crate::flows::sessions::{FirstFactor, SessionIssuer};
use crate::flows::user_writes::update_user_and_issue;
use crate::model::{AuditEvent, Email, Error, Limit, Result, TypedCode, User};
use crate::services::Context;
use crate::services::limits::{Counter, Guess};
use crate::services::mail::{self, Message, Recipient};
use crate::services::store::{Stored, Transaction};

/// The limit on guesses at one code. Each code has its own counter, so the window only has to outlast the code.
const GUESSES: Limit = Limit::per_day("code-guesses", 5);

/// What a user presents to verify their email address.
pub enum Proof {
    Code {
        email: Email,
        code: TypedCode,
    },
    /// If the contract's URL path names a user, `user_id` is that user, and the link must be theirs.
    Link {
        token: String,
        user_id: Option<Uuid>,
    },
}

pub async fn verify_email(cx: &Context, proof: &Proof) -> Result<User> {
    let checked = CheckedProof::check(cx, proof).await?;
    Ok(checked.verify(cx, |_, _| Ok(NoTokens(()))).await?.user)
}

/// Verifies the email address, and takes that as the first factor of a sign-in. The email address stays verified even
/// if the sign-in is refused or needs another step.
pub async fn verify_email_and_sign_in(cx: &Context, proof: &Proof) -> Result<SignInByEmail> {
    let checked = CheckedProof::check(cx, proof).await?;
    let issuer = SessionIssuer::load(cx, checked.user().id).await?;
    let first = FirstFactor::proof_of_email();
    let Verified { user, password_link, issued: sign_in } =
        checked.verify(cx, |user, tx| issuer.after_first_factor(cx, user, &first, tx)).await?;
    if sign_in.is_complete() {
        cx.audit_with(AuditEvent::LoggedIn, Some(user.id), Some("verification")).await;
    }
    Ok(SignInByEmail { sign_in, password_link })
}

/// What [`CheckedProof::verify`] has stored.
struct Verified<T> {
    user: User,
    password_link: Option<PasswordLink>,
    issued: T,
}

/// A proof that was valid when it was checked, and has not been used up yet.
enum CheckedProof {
    Code(CodeGuess),
    Link(OpenedLink),
}

impl CheckedProof {
    async fn check(cx: &Context, proof: &Proof) -> Result<Self> {
        match proof {
            Proof::Code { email, code } => match cx.in_constant_time(check_code(cx, email, code)).await {
                Err(error) if must_hide(cx, &error) => Err(Error::WrongCode { remaining: None }),
                checked => checked,
            },
            Proof::Link { token, user_id } => {
                let link = links::open(cx, LinkPurpose::VerifyEmail, token).await?;
                if user_id.is_some_and(|id| id != link.user.id) {
                    return Err(Error::InvalidLink);
                }
                Ok(Self::Link(link))
            }
        }
    }

    fn user(&self) -> &User {
        match self {
            Self::Code(attempt) => &attempt.user,
            Self::Link(link) => &link.user,
        }
    }

    /// Uses up the proof and verifies the email address, in one transaction with whatever `also` writes.
    async fn verify<D: Draft>(
        self,
        cx: &Context,
        also: impl Fn(&User, &mut Transaction) -> Result<D>,
    ) -> Result<Verified<D::Finished>> {
        let ownership = OwnershipCheck::for_proof(cx, self.user(), EmailProof::Confirmation).await?;
        let change = |user: &mut User, tx: &mut Transaction| {
            if user.email_verified {
                return Err(Error::AlreadyVerified);
            }
            let password_link = ownership.mark_verified(cx, user, EmailProof::Confirmation, tx)?;
            Ok((password_link, also(user, tx)?))
        };
        let (user, (password_link, issued)) = match self {
            Self::Code(CodeGuess { user: seen, code, guess }) => {
                let verified = update_user_and_issue(cx, &seen, |user, tx| {
                    if user.link_epoch != seen.link_epoch {
                        return Err(Error::CodeExpired);
                    }
                    tx.consume(&code, Error::CodeExpired);
                    change(user, tx)
                })
                .await;
                if verified.as_ref().is_err_and(Error::refunds_the_guess) {
                    guess.refund(cx).await;
                }
                verified?
            }
            Self::Link(link) => {
                link.redeem(cx, |user, tx| {
                    tx.delete(Code::key_for(user.id, Purpose::VerifyEmail));
                    change(user, tx)
                })
                .await?
            }
        };
        cx.audit(AuditEvent::EmailVerified, user.id).await;
        Ok(Verified { user, password_link, issued })
    }
}

/// Checks a verification code. Each guess is counted before it is compared, or parallel requests would each get a free
/// try.
async fn check_code(cx: &Context, email: &Email, typed: &TypedCode) -> Result<CheckedProof> {
    let wrong_codes = wrong_codes(cx, email);
    let count_for_email =
        async |counter| Guess::against(counter, cx).await.map_err(|error| error.if_rate_limited(TOO_MANY_WRONG_CODES));

    let attempt = match CodeGuess::take(cx, email).await {
        Ok(attempt) => attempt,
        // When there is no code to compare, the guess normally does not count against the email address. Under
        // `HIDE_ACCOUNTS` it must, or the count would reveal whether there is an account.
        Err(refusal) if must_hide(cx, &refusal) => {
            count_for_email(wrong_codes).await?;
            return Err(refusal);
        }
        // These two errors tell the user to ask for a new code, which is useless once the email address has no guesses
        // left.
        Err(refusal @ (Error::CodeExpired | Error::TooManyAttempts)) => {
            let has_no_guesses_left = wrong_codes.is_used_up(&cx.app).await?;
            return Err(if has_no_guesses_left { TOO_MANY_WRONG_CODES } else { refusal });
        }
        Err(refusal) => return Err(refusal),
    };
    let guess = count_for_email(wrong_codes).await?;

    if !attempt.code.matches(cx, &attempt.user, typed) {
        cx.audit(AuditEvent::CodeRefused, attempt.user.id).await;
        return Err(Error::WrongCode { remaining: Some(attempt.guess.remaining.min(guess.remaining)) });
    }
    guess.refund(cx).await;
    Ok(CheckedProof::Code(attempt))
}

/// One of the five guesses allowed at a user's current code. It has already been counted.
struct CodeGuess {
    user: Stored<User>,
    code: Stored<Code>,
    guess: Guess,
}

impl CodeGuess {
    async fn take(cx: &Context, email: &Email) -> Result<Self> {
        let user = unverified_user(cx, email).await?;
        let code =
            cx.app.store.get::<Code>(&Code::key_for(user.id, Purpose::VerifyEmail)).await?.ok_or(Error::CodeExpired)?;
        let guess = Guess::against(Counter::fixed(&cx.app, &GUESSES, &code.id), cx).await;
        Ok(Self { user, code, guess: guess.map_err(|error| error.if_rate_limited(Error::TooManyAttempts))? })
    }
}

async fn unverified_user(cx: &Context, email: &Email) -> Result<Stored<User>> {
    let user = cx.app.store.user_by_email(email).await?.ok_or(Error::UserNotFound)?;
    if user.email_verified { Err(Error::AlreadyVerified) } else { Ok(user) }
}

/// Whether `HIDE_ACCOUNTS` is on and this error would reveal whether an account exists.
fn must_hide(cx: &Context, error: &Error) -> bool {
    use Error::{AlreadyVerified, CodeExpired, TooManyAttempts, UserNotFound, WrongCode};
    cx.app.settings.hide_accounts
        && matches!(error, UserNotFound | AlreadyVerified | CodeExpired | TooManyAttempts | WrongCode { .. })
}

pub async fn resend_verification(cx: &Context, email: &Email) -> Result<()> {
    match cx.in_constant_time(resend(cx, email)).await {
        Err(error) if must_hide(cx, &error) => Ok(()),
        sent => sent,
    }
}

async fn resend(cx: &Context, email: &Email) -> Result<()> {
    let user = match unverified_user(cx, email).await {
        Ok(user) => user,
        // Under `HIDE_ACCOUNTS`, every email address must reach the rate limit in the same way.
        Err(error) if must_hide(cx, &error) => return count_resend(cx, email).await,
        Err(error) => return Err(error),
    };
    count_resend(cx, email).await?;
    cx.attribute_to(user.id);
    cx.commit(Transaction::of(|tx| enqueue_verification(cx, &user, Trigger::Resend, tx))?).await
}

async fn count_resend(cx: &Context, email: &Email) -> Result<()> {
    let limit = Limit::per_hour("resends", cx.policy.resends_per_hour);
    let resends = Counter::fixed(&cx.app, &limit, email.as_str()).count(cx).await?;
    if resends.exceeded() {
        return Err(Error::TooManyResends { retry_after: resends.retry_after(cx.now()) });
    }
    Ok(())
}

/// Why a verification email is being sent.
#[derive(PartialEq)]
pub(super) enum Trigger {
    SignUp,
    Resend,
}

pub(super) fn enqueue_verification(cx: &Context, user: &User, trigger: Trigger, tx: &mut Transaction) -> Result<()> {
    // An invited user gets a new invitation. A code would verify their email address but leave them with no password.
    if user.invited {
        return enqueue_invitation(cx, user, tx);
    }
    let lifetime = cx.app.settings.lifetimes.code;
    let (stored, code) = Code::generate(cx, user, Purpose::VerifyEmail, lifetime);
    let link_lifetime = cx.policy.verify_link_lifetime.unwrap_or(lifetime);
    let link = links::issue(cx, LinkPurpose::VerifyEmail, user, &user.email, link_lifetime)?;
    let resent = trigger == Trigger::Resend;
    let message = Message::VerifyEmail { code, code_lifetime_secs: lifetime.num_seconds(), link, resent };
    mail::enqueue_with(cx, tx, Recipient::Account(user), message, |tx| tx.put(&stored))
}

pub(super) fn enqueue_invitation(cx: &Context, user: &User, tx: &mut Transaction) -> Result<()> {
    mail::enqueue(cx, tx, Recipient::Account(user), Message::Invitation { link: links::invitation_link(cx, user)? })
}
