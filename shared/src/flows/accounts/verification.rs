//! Proving an address, by code or by link.

use uuid::Uuid;

use super::codes::{Code, ONLY_THE_LINK, Purpose, wrong_codes};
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

/// The window only has to outlast the code: each code has a counter of its own.
const GUESSES: Limit = Limit::per_day("code-guesses", 5);

pub enum Proof {
    Code {
        email: Email,
        code: TypedCode,
    },
    /// `user_id`: whom the link must be for, where the contract's path names someone.
    Link {
        token: String,
        user_id: Option<Uuid>,
    },
}

pub async fn verify_email(cx: &Context, proof: &Proof) -> Result<User> {
    let checked = CheckedProof::check(cx, proof).await?;
    Ok(checked.verify(cx, |_, _| Ok(NoTokens(()))).await?.user)
}

/// Verifies the email address, and takes that as the first factor of a sign-in. The address stays verified whatever
/// follows.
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

/// A proof that was right when it was read, and has yet to be used up.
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

    /// Uses up the proof and verifies the address, in one transaction with whatever `also` writes.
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

/// Each guess is counted before it is compared, or parallel requests would each get a free try.
async fn check_code(cx: &Context, email: &Email, typed: &TypedCode) -> Result<CheckedProof> {
    let wrong_codes = wrong_codes(cx, email);
    let count_for_address =
        async |counter| Guess::against(counter, cx).await.map_err(|error| error.if_rate_limited(ONLY_THE_LINK));

    let attempt = match CodeGuess::take(cx, email).await {
        Ok(attempt) => attempt,
        // With nothing to compare, a guess costs the address nothing, unless that would tell of an account.
        Err(refusal) if must_hide(cx, &refusal) => {
            count_for_address(wrong_codes).await?;
            return Err(refusal);
        }
        // These two say to ask for a new code, which is in vain once the address has no guesses left.
        Err(refusal @ (Error::CodeExpired | Error::TooManyAttempts)) => {
            let is_in_vain = wrong_codes.is_used_up(&cx.app).await?;
            return Err(if is_in_vain { ONLY_THE_LINK } else { refusal });
        }
        Err(refusal) => return Err(refusal),
    };
    let guess = count_for_address(wrong_codes).await?;

    if !attempt.code.is(cx, &attempt.user, typed) {
        cx.audit(AuditEvent::CodeRefused, attempt.user.id).await;
        return Err(Error::WrongCode { remaining: Some(attempt.guess.remaining.min(guess.remaining)) });
    }
    guess.refund(cx).await;
    Ok(CheckedProof::Code(attempt))
}

/// One of the five guesses at an address's current code.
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

/// Whether the error would tell of an account, where `HIDE_ACCOUNTS` forbids that.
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
        // When accounts are hidden, every address must run into the limit alike.
        Err(error) if must_hide(cx, &error) => return count_resend(cx, email).await,
        Err(error) => return Err(error),
    };
    count_resend(cx, email).await?;
    cx.attribute_to(user.id);
    cx.commit(Transaction::of(|tx| mail_verification(cx, &user, Trigger::Resend, tx))?).await
}

async fn count_resend(cx: &Context, email: &Email) -> Result<()> {
    let limit = Limit::per_hour("resends", cx.policy.resends_per_hour);
    let resends = Counter::fixed(&cx.app, &limit, email.as_str()).count(cx).await?;
    if resends.exceeded() {
        return Err(Error::TooManyResends { retry_after: resends.retry_after(cx.now()) });
    }
    Ok(())
}

#[derive(PartialEq)]
pub(super) enum Trigger {
    SignUp,
    Resend,
}

pub(super) fn mail_verification(cx: &Context, user: &User, trigger: Trigger, tx: &mut Transaction) -> Result<()> {
    // A code would verify the address, and leave its owner with no password.
    if user.invited {
        return mail_invitation(cx, user, tx);
    }
    let lifetime = cx.app.settings.lifetimes.code;
    let (stored, code) = Code::draw(cx, user, Purpose::VerifyEmail, lifetime);
    let link_lifetime = cx.policy.verify_link_lifetime.unwrap_or(lifetime);
    let link = links::issue(cx, LinkPurpose::VerifyEmail, user, &user.email, link_lifetime)?;
    let resent = trigger == Trigger::Resend;
    let message = Message::VerifyEmail { code, code_lifetime_secs: lifetime.num_seconds(), link, resent };
    mail::enqueue_with(cx, tx, Recipient::Account(user), message, |tx| tx.put(&stored))
}

pub(super) fn mail_invitation(cx: &Context, user: &User, tx: &mut Transaction) -> Result<()> {
    mail::enqueue(cx, tx, Recipient::Account(user), Message::Invitation { link: links::invitation_link(cx, user)? })
}
