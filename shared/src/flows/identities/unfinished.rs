//! A first sign-in that needs more than the provider gave: an address, proof of it, or a field that sign-up requires.
//! Nothing is stored meanwhile. What is known so far travels in a sealed challenge.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use serde_json::json;
use uuid::Uuid;

use super::{Vouched, providers};
use crate::flows::sealed_code::SealedCode;
use crate::model::rules::CredentialKind::UnfinishedSignInChallenge;
use crate::model::{Email, Error, Handle, Limit, Problem, Profile, Result, TypedCode, User, Username};
use crate::services::Context;
use crate::services::limits::Counter;
use crate::services::mail::{self, Message, Recipient};
use crate::services::store::Transaction;
use crate::services::tokens::ticket;

/// For all the steps together.
const LIFETIME: TimeDelta = TimeDelta::minutes(20);

/// Per identity, whatever addresses it names.
const CODES: Limit = Limit::per_hour("identity-codes", 5);
/// Per address. A right code opens the account there.
const WRONG_CODES: Limit = Limit::per_30_days("wrong-identity-codes", 20);
const CLOSED: Error =
    Error::TooManyWrongCodes("Sign in or sign up another way, and then link the provider in your account settings.");

/// What the person adds to the provider's word.
#[derive(Default)]
pub struct Answers {
    pub email: Option<Email>,
    pub code: Option<TypedCode>,
    pub username: Option<Username>,
    pub profile: Profile,
}

#[derive(Serialize, Deserialize)]
struct Challenge {
    vouched: Vouched,
    code: Option<SealedCode>,
    /// With a code: the [`account_state`] at its email when it was sent.
    account: Option<String>,
}

/// Changes with every event that ends an account's emailed codes or unfinished steps. It is a digest, so that a
/// challenge has the same length whether or not there is an account.
fn account_state(cx: &Context, user: Option<&User>) -> String {
    cx.app.vault.digest("account state", &json!(user.map(|user| (user.id, user.epochs()))).to_string())
}

/// What a page needs in order to ask.
pub struct Unfinished {
    /// The provider's.
    pub label: String,
    pub step: Step,
}

pub enum Step {
    Address,
    Code(Email),
    /// What is known of the fields that sign-up requires.
    Details {
        email: Email,
        username: Option<String>,
        profile: Profile,
    },
}

impl Unfinished {
    pub fn of(cx: &Context, challenge: &str) -> Result<Self> {
        let Vouched { testimony, label, .. } = open(cx, challenge)?.vouched;
        let step = match testimony.identity.email {
            None => Step::Address,
            Some(email) if !testimony.proves_email => Step::Code(email),
            Some(email) => Step::Details { email, username: testimony.username, profile: testimony.profile },
        };
        Ok(Self { label, step })
    }
}

fn open(cx: &Context, challenge: &str) -> Result<Challenge> {
    ticket::redeem(&cx.app, UnfinishedSignInChallenge, challenge).ok_or(Error::InvalidChallenge)
}

fn ask(cx: &Context, mut challenge: Challenge, needs: Vec<&'static str>) -> Result<Error> {
    challenge.vouched = challenge.vouched.single_use();
    let challenge = ticket::issue(&cx.app, UnfinishedSignInChallenge, challenge.vouched.at + LIFETIME, &challenge)?;
    Ok(Error::SignInUnfinished { challenge, needs })
}

fn without_code(vouched: Vouched) -> Challenge {
    Challenge { vouched, code: None, account: None }
}

/// The provider's word, with the address as the answers have changed or proved it. An address with no code asks for
/// a new code.
pub(super) async fn answer(cx: &Context, challenge: &str, answers: &Answers) -> Result<Vouched> {
    let Challenge { mut vouched, code, account } = open(cx, challenge)?;
    let testimony = &mut vouched.testimony;
    match (code.zip(testimony.identity.email.as_ref()), &answers.code, &answers.email) {
        _ if testimony.proves_email => {}
        (Some((code, email)), Some(typed), _) => {
            code.check(cx, typed, Counter::fixed(&cx.app, &WRONG_CODES, email.as_str()), CLOSED).await?;
            if let Some(then) = account.filter(|then| *then != account_state(cx, None))
                && then != account_state(cx, cx.app.store.user_by_email(email).await?.as_deref())
            {
                return Err(Error::CodeExpired);
            }
            (testimony.proves_email, vouched.gave_code) = (true, true);
        }
        (_, _, Some(email)) => testimony.identity.email = Some(email.clone()),
        (Some(_), None, None) => return Err(Error::field("code", Problem::Missing)),
        (None, _, None) => return Err(Error::field("email", Problem::Missing)),
    }
    Ok(vouched)
}

/// Mails a code to the identity's address, or asks for an address. The reply is the same whoever has it.
pub(super) async fn ask_for_proof(cx: &Context, vouched: &Vouched, answers: &Answers) -> Result<Error> {
    let vouched = with(vouched, answers);
    let identity = &vouched.testimony.identity;
    let Some(email) = &identity.email else { return ask(cx, without_code(vouched), vec!["email"]) };
    providers::directory(cx).await?.admits(email, Some(&identity.provider))?;
    Counter::fixed(&cx.app, &CODES, &identity.id()).count(cx).await?.outcome(cx.now())?;
    let code = SealedCode::draw(cx);
    let message = Message::IdentityCode {
        code: code.digits.clone(),
        lifetime_secs: SealedCode::LIFETIME.num_seconds(),
        provider: vouched.label.clone(),
    };
    let holder = cx.app.store.user_by_email(email).await?;
    let is_disabled = holder.as_ref().is_some_and(|user| !user.is_active);
    let to = if is_disabled { Recipient::Nobody(email) } else { Recipient::Address(email) };
    cx.commit(Transaction::of(|tx| mail::queue(cx, tx, to, message))?).await?;
    let account = Some(account_state(cx, holder.as_deref()));
    ask(cx, Challenge { vouched, code: Some(code), account }, vec!["code"])
}

/// Apple tells an app the name only once, so it must not have to be sent again.
fn with(vouched: &Vouched, answers: &Answers) -> Vouched {
    let mut vouched = vouched.clone();
    let testimony = &mut vouched.testimony;
    testimony.profile = answers.profile.clone().or(testimony.profile.clone());
    testimony.username = answers.username.clone().map(String::from).or(testimony.username.take());
    vouched
}

/// The new user, if all that sign-up requires is known.
pub(super) async fn draft(cx: &Context, vouched: &Vouched, email: &Email, answers: &Answers) -> Result<User> {
    let mut vouched = with(vouched, answers);
    let testimony = &mut vouched.testimony;
    if answers.username.is_none() {
        testimony.username = free_username(cx, testimony.username.take(), None).await?;
    }
    let (profile, username) = (testimony.profile.clone(), testimony.username.clone());
    let fields = [
        ("first_name", &profile.first_name),
        ("last_name", &profile.last_name),
        ("username", &username),
        ("phone", &profile.phone),
        ("company_name", &profile.company_name),
    ];
    let needs = Vec::from_iter(
        fields.iter().filter(|(name, value)| value.is_none() && cx.requires(name)).map(|(name, _)| *name),
    );
    if !needs.is_empty() {
        return Err(ask(cx, without_code(vouched), needs)?);
    }
    Ok(User { username, profile, email_verified: true, is_self_made: true, ..User::new(email.clone(), cx.now()) })
}

/// The user who replaces a pending sign-up. They have only what the provider has said, and are asked for nothing.
pub(super) async fn draft_in_place_of(cx: &Context, vouched: &Vouched, pending: &User) -> Result<User> {
    let testimony = &vouched.testimony;
    let username = free_username(cx, testimony.username.clone(), Some(pending.id)).await?;
    Ok(User { username, profile: testimony.profile.clone(), ..User::new(pending.email.clone(), cx.now()) })
}

/// The name that the person has at the provider, if they need one here and could have chosen that. It counts as free
/// if the account `own` holds it.
async fn free_username(cx: &Context, wanted: Option<String>, own: Option<Uuid>) -> Result<Option<String>> {
    let fit = wanted.filter(|_| cx.requires("username")).and_then(|name| Username::parse(&name).ok());
    let Some(name) = fit.map(String::from) else { return Ok(None) };
    let holder = cx.app.store.holder(&[Handle::username(&name)]).await?;
    Ok((holder.is_none() || holder == own).then_some(name))
}
