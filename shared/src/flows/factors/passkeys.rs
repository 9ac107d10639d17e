//! Passkeys (WebAuthn). They are discoverable, so the user types no name. They also verify their user, so one passkey
//! counts as both factors.

use chrono::TimeDelta;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};
use url::{Host, Url};
use uuid::Uuid;
use webauthn_rs::prelude::{
    DiscoverableAuthentication, Passkey as Credential, PasskeyRegistration, PublicKeyCredential,
    RegisterPublicKeyCredential,
};
use webauthn_rs::{Webauthn, WebauthnBuilder, prelude};

use super::spend;
use crate::flows::caller::{Caller, require_proof, unless_last_sign_in_method, update_own_account};
use crate::flows::sessions::{SessionIssuer, SessionTokens, reauthenticate};
use crate::flows::user_writes::update_user_and_issue;
pub use crate::model::Passkey;
use crate::model::rules::CredentialKind::{PasskeyLoginChallenge, PasskeyRegistrationChallenge};
use crate::model::rules::{Action, size};
use crate::model::{AuditEvent, Error, Password, Refusal, Result, User};
use crate::services::Context;
use crate::services::mail::{self, Notice};
use crate::services::store::Transaction;
use crate::services::tokens::ticket;

const CEREMONY_LIFETIME: TimeDelta = TimeDelta::minutes(5);
/// Passkeys are stored in the user's item, which every request reads.
const MAX_PASSKEYS: usize = 10;

impl Passkey {
    fn credential(&self) -> Result<Credential> {
        serde_json::from_str(&self.credential).map_err(|_| Error::internal("a stored passkey is damaged"))
    }
}

/// The start of a WebAuthn ceremony. The client passes `options` to the browser, and sends `challenge` back with the
/// browser's response.
pub struct Ceremony {
    pub challenge: String,
    pub options: Value,
}

/// What the challenge of a registration holds.
#[derive(Serialize, Deserialize)]
struct PendingRegistration {
    id: Uuid,
    session_id: Uuid,
    /// The user's link epoch at the start, so that a new password cancels the registration.
    link_epoch: i64,
    state: PasskeyRegistration,
}

/// What the challenge of a sign-in or a reauthentication holds.
#[derive(Serialize, Deserialize)]
struct PendingLogin {
    id: Uuid,
    state: DiscoverableAuthentication,
}

fn relying_party(cx: &Context) -> Result<Webauthn> {
    let mut public_url = Url::parse(&cx.public_url).map_err(Error::internal)?;
    // WebAuthn needs a domain name, so the local stack's passkeys belong to `localhost`.
    if matches!(public_url.host(), Some(Host::Ipv4(ip)) if ip.is_loopback()) {
        public_url.set_host(Some("localhost")).map_err(Error::internal)?;
    }
    let id = cx.app.settings.passkey_rp_id.as_deref().or(public_url.domain()).unwrap_or_default();
    let within = |url: &Url| url.domain().is_some_and(|domain| domain == id || domain.ends_with(&format!(".{id}")));
    let origins = cx.app.settings.cors_origins.iter().cloned().chain([public_url.origin().ascii_serialization()]);
    let origins: Vec<Url> = origins.filter_map(|origin| origin.parse().ok()).filter(within).collect();
    // The builder needs a first origin within the domain. If a native app is the only client there is no such origin,
    // so the domain itself is used.
    let domain = Url::parse(&format!("https://{id}")).ok().filter(|_| !cx.app.settings.passkey_origins.is_empty());
    let first = origins.first().or(domain.as_ref());
    let first = first.ok_or_else(|| Error::internal("PASSKEY_RP_ID covers neither PUBLIC_URL nor CORS_ORIGINS"))?;
    let builder = WebauthnBuilder::new(id, first).map_err(Error::internal)?.rp_name(&cx.app.settings.brand.name);
    let allowed = origins.iter().chain(&cx.app.settings.passkey_origins);
    allowed.fold(builder, WebauthnBuilder::append_allowed_origin).build().map_err(Error::internal)
}

/// Copies the assertion's backup-eligible flag to the stored credential.
///
/// A passkey starts or stops syncing when its owner changes password manager or turns on a cloud keychain. webauthn-rs
/// refuses a passkey whose flag has changed, but Postern decides nothing by that flag. The signature covers the flag,
/// and the credential is stored only if the signature is valid.
fn follow_backup_flag(passkey: &mut Credential, answer: &PublicKeyCredential) {
    const FLAGS_AT: usize = 32;
    const BACKUP_ELIGIBLE: u8 = 1 << 3;
    let flags = answer.response.authenticator_data.get(FLAGS_AT).copied().unwrap_or_default();
    let stored = prelude::Credential::from(passkey.clone());
    *passkey = prelude::Credential { backup_eligible: flags & BACKUP_ELIGIBLE != 0, ..stored }.into();
}

fn parse_credential<T: DeserializeOwned>(credential: &Value) -> Result<T> {
    T::deserialize(credential)
        .map_err(|_| Error::field("credential", "credential is not a WebAuthn credential in JSON form"))
}

pub async fn begin_registration(
    cx: &Context,
    caller: &Caller,
    password: impl Into<Option<&Password>>,
) -> Result<Ceremony> {
    require_proof(cx, caller, Action::AddPasskey, password.into()).await?;
    let user = &caller.user;
    require_room(user)?;
    let known =
        user.passkeys.iter().map(|passkey| Ok(passkey.credential()?.cred_id().clone())).collect::<Result<_>>()?;
    let started =
        relying_party(cx)?.start_passkey_registration(user.id, user.email.as_str(), user.email.as_str(), Some(known));
    let (options, state) = started.map_err(Error::internal)?;
    let mut options = json!(options.public_key);
    options["authenticatorSelection"]["residentKey"] = json!("required");
    options["authenticatorSelection"]["requireResidentKey"] = json!(true);
    let pending =
        PendingRegistration { id: Uuid::new_v4(), session_id: caller.session.id, link_epoch: user.link_epoch, state };
    Ok(Ceremony {
        challenge: ticket::issue(&cx.app, PasskeyRegistrationChallenge, cx.now() + CEREMONY_LIFETIME, &pending)?,
        options,
    })
}

pub async fn finish_registration(
    cx: &Context,
    caller: &Caller,
    challenge: &str,
    credential: &Value,
    name: Option<String>,
) -> Result<Passkey> {
    let PendingRegistration { id, session_id, link_epoch, state } =
        ticket::open(&cx.app, PasskeyRegistrationChallenge, challenge).ok_or(Error::InvalidChallenge)?;
    if session_id != caller.session.id || link_epoch != caller.user.link_epoch {
        return Err(Error::InvalidChallenge);
    }
    let credential = relying_party(cx)?
        .finish_passkey_registration(&parse_credential::<RegisterPublicKeyCredential>(credential)?, &state);
    let credential = size::without_attestation(json!(credential.map_err(|_| Error::PasskeyRefused)?).to_string());
    if credential.len() > size::LARGEST_PASSKEY {
        return Err(Error::PasskeyRefused);
    }
    let passkey = Passkey {
        id,
        name: name.unwrap_or_else(|| "Passkey".into()),
        created_at: cx.now(),
        last_used_at: None,
        credential,
        added_in: Some(caller.session.id),
    };
    update_own_account(cx, caller, |user, tx| {
        caller.may_finish(cx, Action::AddPasskey, user)?;
        require_room(user)?;
        user.passkeys.push(passkey.clone());
        spend(cx, id, tx)?;
        mail::notify(cx, tx, user, Notice::PasskeyAdded)
    })
    .await?;
    cx.audit(AuditEvent::PasskeyAdded, caller.user.id).await;
    Ok(passkey)
}

fn require_room(user: &User) -> Result<()> {
    if user.passkeys.len() < MAX_PASSKEYS { Ok(()) } else { Err(Error::Refused(Refusal::TooManyPasskeys)) }
}

pub async fn rename(cx: &Context, caller: &Caller, id: Uuid, name: &str) -> Result<Passkey> {
    let renamed = update_own_account(cx, caller, |user, _| {
        let passkey = user.passkeys.iter_mut().find(|passkey| passkey.id == id).ok_or(Error::NotFound)?;
        name.clone_into(&mut passkey.name);
        Ok(passkey.clone())
    });
    renamed.await.map(|(_, passkey)| passkey)
}

/// Removes a passkey, which ends the sessions that it opened, even the caller's own.
pub async fn remove(cx: &Context, caller: &Caller, id: Uuid, password: impl Into<Option<&Password>>) -> Result<()> {
    require_proof(cx, caller, Action::RemovePasskey, password.into()).await?;

    update_own_account(cx, caller, |user, tx| {
        let remove =
            |user: &mut User| user.remove_passkeys(|passkey| passkey.id == id).then_some(()).ok_or(Error::NotFound);
        unless_last_sign_in_method(cx, &caller.rules.providers, user, remove)?;
        cx.app.settings.require_mfa.require_one_left(user)?;
        mail::notify(cx, tx, user, Notice::PasskeyRemoved)
    })
    .await?;
    cx.audit(AuditEvent::PasskeyRemoved, caller.user.id).await;
    Ok(())
}

pub fn begin_login(cx: &Context) -> Result<Ceremony> {
    let (options, state) = relying_party(cx)?.start_discoverable_authentication().map_err(Error::internal)?;
    let challenge = ticket::issue(
        &cx.app,
        PasskeyLoginChallenge,
        cx.now() + CEREMONY_LIFETIME,
        &PendingLogin { id: Uuid::new_v4(), state },
    )?;
    Ok(Ceremony { challenge, options: json!(options.public_key) })
}

/// A browser's response to [`begin_login`], parsed but not yet verified.
struct Assertion {
    pending: PendingLogin,
    party: Webauthn,
    answer: PublicKeyCredential,
    /// The user whom the response claims to be from.
    user_id: Uuid,
    credential_id: Vec<u8>,
}

impl Assertion {
    fn read(cx: &Context, challenge: &str, credential: &Value) -> Result<Self> {
        let pending = ticket::open(&cx.app, PasskeyLoginChallenge, challenge).ok_or(Error::InvalidChallenge)?;
        let (party, answer) = (relying_party(cx)?, parse_credential::<PublicKeyCredential>(credential)?);
        let (user_id, credential_id) =
            party.identify_discoverable_authentication(&answer).map_err(|_| Error::PasskeyRefused)?;
        Ok(Self { pending, user_id, credential_id: credential_id.to_vec(), party, answer })
    }

    /// Verifies the assertion against the user's passkeys, records the use, and spends the challenge. Returns the
    /// passkey's id.
    fn accept(&self, cx: &Context, user: &mut User, tx: &mut Transaction) -> Result<Uuid> {
        let is_named = |credential: &Credential| credential.cred_id().as_slice() == self.credential_id;
        let (mut credential, passkey) = (user.passkeys.iter_mut())
            .find_map(|passkey| Some((passkey.credential().ok().filter(is_named)?, passkey)))
            .ok_or(Error::PasskeyRefused)?;
        follow_backup_flag(&mut credential, &self.answer);
        let state = self.pending.state.clone();
        let checked = self.party.finish_discoverable_authentication_v2(&self.answer, state, &credential);
        credential.update_credential(&checked.map_err(|_| Error::PasskeyRefused)?);
        (passkey.credential, passkey.last_used_at) = (json!(credential).to_string(), Some(cx.now()));
        spend(cx, self.pending.id, tx).map(|()| passkey.id)
    }
}

/// Reauthenticates the caller with the browser's response to [`begin_login`].
pub async fn reauthenticate(cx: &Context, caller: &Caller, challenge: &str, credential: &Value) -> Result<()> {
    let assertion = Assertion::read(cx, challenge, credential)?;
    let confirmed = reauthenticate::record(cx, caller, "passkey", |user, session, tx| {
        session.confirmed_passkey = Some(assertion.accept(cx, user, tx)?);
        Ok(())
    });
    confirmed.await
}

pub async fn finish_login(cx: &Context, challenge: &str, credential: &Value) -> Result<SessionTokens> {
    let assertion = Assertion::read(cx, challenge, credential)?;
    let user_id = assertion.user_id;
    let (issuer, seen) = SessionIssuer::load_with_user(cx, user_id).await?;
    let seen = seen.ok_or(Error::PasskeyRefused)?;
    let signed_in = update_user_and_issue(cx, &seen, |user, tx| {
        let passkey_id = assertion.accept(cx, user, tx)?;
        issuer.after_passkey(cx, user, passkey_id, tx)
    });
    match signed_in.await.map_err(|error| error.if_user_is_gone(Error::PasskeyRefused)) {
        Ok((_, tokens)) => {
            cx.audit_with(AuditEvent::LoggedIn, Some(user_id), Some("passkey")).await;
            Ok(tokens)
        }
        Err(server_fault) if server_fault.cause().is_some() => Err(server_fault),
        Err(error) => {
            cx.audit_with(AuditEvent::LoginFailed, Some(user_id), Some("passkey")).await;
            Err(error)
        }
    }
}
