//! A first sign-in that needs more than the provider gave: an email address, proof of that address, or a field that
//! sign-up requires.
//!
//! The unfinished sign-in is not stored. What is known so far travels in a sealed challenge that the client holds.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::{VerifiedIdentity, providers};
use crate::flows::sealed_code::SealedCode;
use crate::flows::sessions::SignIn;
use crate::model::rules::CredentialKind::UnfinishedSignInChallenge;
use crate::model::{Email, Error, Handle, Limit, Problem, Profile, ProviderClaims, Result, TypedCode, User, Username};
use crate::services::Context;
use crate::services::limits::Counter;
use crate::services::mail::{self, Message, Recipient};
use crate::services::store::Transaction;
use crate::services::tokens::ticket;

/// The time allowed for all the steps together, counted from the provider's answer.
const LIFETIME: TimeDelta = TimeDelta::minutes(20);

/// Limits the codes that are emailed for one identity, whichever email addresses they go to.
const CODES: Limit = Limit::per_hour("identity-codes", 5);
/// Limits wrong codes per email address, because a right code opens the account that has that address.
const WRONG_CODES: Limit = Limit::per_30_days("wrong-identity-codes", 20);
const LOCKED_OUT: Error =
    Error::TooManyWrongCodes("Sign in or sign up another way, and then link the provider in your account settings.");

/// The details that a person gives in addition to the provider's claims.
#[derive(Default)]
pub struct AdditionalDetails {
    pub email: Option<Email>,
    pub code: Option<TypedCode>,
    pub username: Option<Username>,
    pub profile: Profile,
}

/// The contents of the challenge in [`SignIn::NeedsDetails`].
#[derive(Serialize, Deserialize)]
struct Challenge {
    #[serde(rename = "vouched")]
    verified: VerifiedIdentity,
    /// The code that was emailed, if the sign-in is waiting for one.
    code: Option<SealedCode>,
    /// The [`account_state`] of the code's email address at the time when the code was sent.
    account: Option<String>,
}

/// Returns a value that changes whenever an account's emailed codes or unfinished steps are revoked. It is a digest, so
/// that a challenge has the same length whether or not there is an account.
fn account_state(cx: &Context, user: Option<&User>) -> String {
    cx.app.vault.digest("account state", &json!(user.map(|user| (user.id, user.epochs()))).to_string())
}

/// What a hosted page needs to know in order to ask for the missing detail.
pub struct IncompleteSignIn {
    /// The provider's display name.
    pub label: String,
    pub step: MissingDetail,
}

/// What an incomplete sign-in asks for next.
pub enum MissingDetail {
    /// An email address.
    Address,
    /// The code that was sent to this email address.
    Code(Email),
    /// The fields that sign-up requires. The variant holds the values that are known so far.
    Details { email: Email, username: Option<String>, profile: Profile },
}

impl IncompleteSignIn {
    pub fn of(cx: &Context, challenge: &str) -> Result<Self> {
        let VerifiedIdentity { claims, label, .. } = open(cx, challenge)?.verified;
        let step = match claims.identity.email {
            None => MissingDetail::Address,
            Some(email) if !claims.proves_email => MissingDetail::Code(email),
            Some(email) => MissingDetail::Details { email, username: claims.username, profile: claims.profile },
        };
        Ok(Self { label, step })
    }
}

fn open(cx: &Context, challenge: &str) -> Result<Challenge> {
    ticket::open(&cx.app, UnfinishedSignInChallenge, challenge).ok_or(Error::InvalidChallenge)
}

/// Seals what is known so far into a challenge that works once, and names the fields that must come back with it.
fn ask(cx: &Context, mut challenge: Challenge, fields: Vec<&'static str>) -> Result<SignIn> {
    challenge.verified = challenge.verified.single_use();
    let challenge = ticket::issue(&cx.app, UnfinishedSignInChallenge, challenge.verified.at + LIFETIME, &challenge)?;
    Ok(SignIn::NeedsDetails { challenge, fields })
}

pub(super) fn ask_for_fields(cx: &Context, verified: VerifiedIdentity, fields: Vec<&'static str>) -> Result<SignIn> {
    ask(cx, Challenge { verified, code: None, account: None }, fields)
}

/// Opens a challenge and applies the person's answer to its identity. A right code proves the email address. An email
/// address with no code replaces the earlier one, and the sign-in then sends a new code to it.
pub(super) async fn resume(cx: &Context, challenge: &str, details: &AdditionalDetails) -> Result<VerifiedIdentity> {
    let Challenge { mut verified, code, account } = open(cx, challenge)?;
    if verified.claims.proves_email {
        return Ok(verified);
    }
    let sent = code.zip(verified.claims.identity.email.clone());
    if let (Some((code, email)), Some(typed)) = (&sent, &details.code) {
        code.check(cx, typed, Counter::fixed(&cx.app, &WRONG_CODES, email.as_str()), LOCKED_OUT).await?;
        require_code_not_revoked(cx, email, account).await?;
        verified.claims.proves_email = true;
        verified.proved_by_emailed_code = true;
    } else if let Some(email) = &details.email {
        verified.claims.identity.email = Some(email.clone());
    } else {
        return Err(Error::field(if sent.is_some() { "code" } else { "email" }, Problem::Missing));
    }
    Ok(verified)
}

/// If an account had the email address when the code was sent, whatever has since revoked that account's emailed codes
/// revokes this one too.
async fn require_code_not_revoked(cx: &Context, email: &Email, state_when_sent: Option<String>) -> Result<()> {
    let no_account = account_state(cx, None);
    let Some(state_when_sent) = state_when_sent.filter(|state| *state != no_account) else { return Ok(()) };
    let state_now = account_state(cx, cx.app.store.user_by_email(email).await?.as_deref());
    if state_now == state_when_sent { Ok(()) } else { Err(Error::CodeExpired) }
}

/// Emails a code to `email`, or asks for an email address if there is none. The reply does not show whether an account
/// has the address.
pub(super) async fn ask_for_email_proof(
    cx: &Context,
    verified: &VerifiedIdentity,
    email: Option<Email>,
    details: &AdditionalDetails,
) -> Result<SignIn> {
    let mut verified = with_profile(verified, details);
    verified.claims.identity.email = email;
    verified.claims.proves_email = false;
    let identity = verified.identity();
    let Some(email) = &identity.email else { return ask_for_fields(cx, verified, vec!["email"]) };
    providers::list(cx).await?.check_sign_in_method(email, Some(&identity.provider))?;
    Counter::fixed(&cx.app, &CODES, &identity.id()).count(cx).await?.outcome(cx.now())?;
    let code = SealedCode::generate(cx);
    let message = Message::IdentityCode {
        code: code.digits.clone(),
        lifetime_secs: SealedCode::LIFETIME.num_seconds(),
        provider: verified.label.clone(),
    };
    let holder = cx.app.store.user_by_email(email).await?;
    let is_disabled = holder.as_ref().is_some_and(|user| !user.is_active);
    let to = if is_disabled { Recipient::Decoy(email) } else { Recipient::Address(email) };
    cx.commit(Transaction::of(|tx| mail::enqueue(cx, tx, to, message))?).await?;
    let account = Some(account_state(cx, holder.as_deref()));
    ask(cx, Challenge { verified, code: Some(code), account }, vec!["code"])
}

/// Copies the person's profile fields and username into the claims, so that the challenge carries them. Apple gives an
/// app the user's name only once, so the app must not have to send it again.
fn with_profile(verified: &VerifiedIdentity, details: &AdditionalDetails) -> VerifiedIdentity {
    let mut verified = verified.clone();
    let claims = &mut verified.claims;
    claims.profile = details.profile.clone().or(claims.profile.clone());
    claims.username = details.username.clone().map(String::from).or(claims.username.take());
    verified
}

/// Adds the person's details to the provider's claims. The provider's username is kept only if it is free here.
pub(super) async fn with_sign_up_details(
    cx: &Context,
    verified: &VerifiedIdentity,
    details: &AdditionalDetails,
) -> Result<VerifiedIdentity> {
    let mut verified = with_profile(verified, details);
    if details.username.is_none() {
        verified.claims.username = free_username(cx, verified.claims.username.take(), None).await?;
    }
    Ok(verified)
}

/// The fields that sign-up requires, and that neither the provider nor the person has given.
pub(super) fn missing_fields(cx: &Context, verified: &VerifiedIdentity) -> Vec<&'static str> {
    let ProviderClaims { profile, username, .. } = &verified.claims;
    let fields = [
        ("first_name", &profile.first_name),
        ("last_name", &profile.last_name),
        ("username", username),
        ("phone", &profile.phone),
        ("company_name", &profile.company_name),
    ];
    fields.into_iter().filter(|(name, value)| value.is_none() && cx.requires(name)).map(|(name, _)| name).collect()
}

/// The account of someone who signs up through a provider. It has no password.
pub(super) fn new_user(cx: &Context, verified: VerifiedIdentity, email: &Email) -> User {
    let ProviderClaims { profile, username, .. } = verified.claims;
    User { username, profile, email_verified: true, is_self_made: true, ..User::new(email.clone(), cx.now()) }
}

/// Makes the user who replaces a pending sign-up. They have only the provider's claims, and are asked for no details.
pub(super) async fn user_in_place_of(cx: &Context, verified: &VerifiedIdentity, pending: &User) -> Result<User> {
    let claims = &verified.claims;
    let username = free_username(cx, claims.username.clone(), Some(pending.id)).await?;
    Ok(User { username, profile: claims.profile.clone(), ..User::new(pending.email.clone(), cx.now()) })
}

/// Returns the person's username at the provider, if sign-up requires a username and this one is valid and free. A name
/// that the account `own` holds counts as free.
async fn free_username(cx: &Context, wanted: Option<String>, own: Option<Uuid>) -> Result<Option<String>> {
    let valid = wanted.filter(|_| cx.requires("username")).and_then(|name| Username::parse(&name).ok());
    let Some(name) = valid.map(String::from) else { return Ok(None) };
    let holder = cx.app.store.holder(&[Handle::username(&name)]).await?;
    Ok((holder.is_none() || holder == own).then_some(name))
}
