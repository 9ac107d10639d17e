//! Reauthentication: a signed-in user proves again who they are. For a few minutes afterwards, their session may leave
//! the password out of sensitive requests.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::flows::caller::Caller;
use crate::flows::sealed_code::SealedCode;
use crate::model::rules::CredentialKind::ReauthenticationChallenge;
use crate::model::{AuditEvent, Epochs, Error, Limit, Refusal, Result, Session, TypedCode, User};
use crate::services::Context;
use crate::services::limits::Counter;
use crate::services::mail::{self, Message, Recipient};
use crate::services::store::{Item, Transaction, retry_if_stale};
use crate::services::tokens::ticket;

// Both limits are per session, so that someone with a stolen session cannot use up the owner's.
const CODES: Limit = Limit::per_hour("presence-codes", 5);
const WRONG_CODES: Limit = Limit::per_30_days("wrong-presence-codes", 20);
const LOCKED_OUT: Error = Error::TooManyWrongCodes("Sign out, and sign in again.");

/// The contents of the challenge that [`send_code`] returns.
#[derive(Serialize, Deserialize)]
struct PendingCode {
    session_id: Uuid,
    epochs: Epochs,
    code: SealedCode,
}

/// Emails a code to the user, and returns the challenge that the client must send back with that code.
pub async fn send_code(cx: &Context, caller: &Caller) -> Result<String> {
    // An unverified email address may belong to someone other than the account's holder.
    if !caller.user.email_verified {
        return Err(Error::Refused(Refusal::EmailUnverified));
    }
    Counter::fixed(&cx.app, &CODES, &caller.session.id.to_string()).count(cx).await?.outcome(cx.now())?;
    let pending =
        PendingCode { session_id: caller.session.id, epochs: caller.user.epochs(), code: SealedCode::generate(cx) };
    let message =
        Message::PresenceCode { code: pending.code.digits.clone(), lifetime_secs: SealedCode::LIFETIME.num_seconds() };
    cx.commit(Transaction::of(|tx| mail::enqueue(cx, tx, Recipient::Account(&caller.user), message))?).await?;
    ticket::issue(&cx.app, ReauthenticationChallenge, cx.now() + SealedCode::LIFETIME, &pending)
}

/// Reauthenticates the caller with the emailed code and the challenge from [`send_code`].
pub async fn by_code(cx: &Context, caller: &Caller, challenge: &str, typed: &TypedCode) -> Result<()> {
    let is_own =
        |pending: &PendingCode| pending.session_id == caller.session.id && pending.epochs == caller.user.epochs();
    let PendingCode { code, .. } =
        ticket::open(&cx.app, ReauthenticationChallenge, challenge).filter(is_own).ok_or(Error::InvalidChallenge)?;
    code.check(cx, typed, Counter::fixed(&cx.app, &WRONG_CODES, &caller.session.id.to_string()), LOCKED_OUT).await?;
    record(cx, caller, "mailed code", |_, _, tx| ticket::spend(&cx.app, code.id, tx, Error::InvalidChallenge)).await
}

/// Records a reauthentication in the caller's session. `accept` checks the proof and uses it up, in the same
/// transaction. `method` names the kind of proof for the audit log.
pub(crate) async fn record(
    cx: &Context,
    caller: &Caller,
    method: &str,
    accept: impl Fn(&mut User, &mut Session, &mut Transaction) -> Result<()>,
) -> Result<()> {
    // A refresh may be writing the session too.
    retry_if_stale(|| async {
        let (user, session) = cx.app.store.get_both::<User, Session>(caller.user.key(), caller.session.key()).await?;
        let (read, session) = user.zip(session).ok_or(Error::InvalidToken)?;
        caller.require_still_valid(&read)?;
        let (mut user, mut tx) = (User::clone(&read), Transaction::default());
        let mut confirmed = Session { present_at: Some(cx.now()), ..Session::clone(&session) };
        accept(&mut user, &mut confirmed, &mut tx)?;
        tx.update_user(&read, &user)?;
        tx.replace(&session, &confirmed)?;
        cx.commit(tx).await
    })
    .await?;
    cx.audit_with(AuditEvent::Reauthenticated, Some(caller.user.id), Some(method)).await;
    Ok(())
}
