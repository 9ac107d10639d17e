//! Managing passkeys, and signing in with one.

use postern_shared::flows::factors::passkeys;
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Envelope;
use postern_shared::{Result, Time};
use schemars::JsonSchema;
use serde::Serialize;
use uuid::Uuid;

use crate::call::{Anyone, Call};
use crate::forms::{Assertion, NewPasskey, PasswordAgain, Renaming};
use crate::refresh_cookie::KnownOrigin;
use crate::views::{Ceremony, SignedIn, ceremony, signed_in};

#[derive(Serialize, JsonSchema)]
struct Passkey {
    id: Uuid,
    name: String,
    created_at: Time,
    last_used_at: Option<Time>,
}

impl From<&passkeys::Passkey> for Passkey {
    fn from(key: &passkeys::Passkey) -> Self {
        Self { id: key.id, name: key.name.clone(), created_at: key.created_at, last_used_at: key.last_used_at }
    }
}

#[derive(Serialize, JsonSchema)]
pub struct OnePasskey {
    passkey: Passkey,
}

#[derive(Serialize, JsonSchema)]
pub struct Passkeys {
    passkeys: Vec<Passkey>,
}

pub async fn list(_: &Call, caller: Caller, (): ()) -> Result<Envelope<Passkeys>> {
    let passkeys = caller.user.passkeys().iter().map(Passkey::from).collect();
    Ok(Envelope::new("Passkeys retrieved successfully", Passkeys { passkeys }))
}

pub async fn start_registration(call: &Call, caller: Caller, form: PasswordAgain) -> Result<Envelope<Ceremony>> {
    passkeys::begin_registration(&call.cx, &caller, form.password.given()).await.map(ceremony)
}

pub async fn finish_registration(call: &Call, caller: Caller, form: NewPasskey) -> Result<Envelope<OnePasskey>> {
    let name = form.name.map(String::from);
    let passkey = passkeys::finish_registration(&call.cx, &caller, &form.challenge, &form.credential, name).await?;
    Ok(Envelope::new("Passkey added", OnePasskey { passkey: (&passkey).into() }))
}

pub async fn rename(call: &Call, caller: Caller, form: Renaming) -> Result<Envelope<OnePasskey>> {
    let passkey = passkeys::rename(&call.cx, &caller, call.uuid_parameter("id")?, &form.name).await?;
    Ok(Envelope::new("Passkey renamed", OnePasskey { passkey: (&passkey).into() }))
}

pub async fn remove(call: &Call, caller: Caller, form: PasswordAgain) -> Result<Envelope<()>> {
    passkeys::remove(&call.cx, &caller, call.uuid_parameter("id")?, form.password.given()).await?;
    Ok(Envelope::new("Passkey removed", ()))
}

pub async fn start_login(call: &Call, _: Anyone, (): ()) -> Result<Envelope<Ceremony>> {
    passkeys::begin_login(&call.cx).map(ceremony)
}

pub async fn finish_login(call: &Call, origin: KnownOrigin, form: Assertion) -> Result<SignedIn> {
    let tokens = passkeys::finish_login(&call.cx, &form.challenge, &form.credential).await?;
    Ok(signed_in(call, origin, "Login successful", tokens))
}
