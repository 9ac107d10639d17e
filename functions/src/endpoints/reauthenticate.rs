//! Reauthenticating a signed-in user with an emailed code or a passkey.

use postern_shared::Result;
use postern_shared::flows::factors::passkeys;
use postern_shared::flows::sessions::{Caller, reauthenticate};
use postern_shared::http::Envelope;
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::Call;
use crate::forms::{Assertion, ChallengeAndCode};
use crate::views::reauthenticated;

#[derive(Serialize, JsonSchema)]
pub struct CodeSent {
    /// Send this back with the emailed code.
    challenge: String,
}

pub async fn send_code(call: &Call, caller: Caller, (): ()) -> Result<Envelope<CodeSent>> {
    let challenge = reauthenticate::send_code(&call.cx, &caller).await?;
    Ok(Envelope::new("A code is on its way to your email address.", CodeSent { challenge }))
}

pub async fn by_code(call: &Call, caller: Caller, form: ChallengeAndCode) -> Result<Envelope<()>> {
    reauthenticate::by_code(&call.cx, &caller, &form.challenge, &form.code).await.map(reauthenticated)
}

pub async fn by_passkey(call: &Call, caller: Caller, form: Assertion) -> Result<Envelope<()>> {
    passkeys::reauthenticate(&call.cx, &caller, &form.challenge, &form.credential).await.map(reauthenticated)
}
