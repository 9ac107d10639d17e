//! Managing a signed-in user's authenticator app and recovery codes.

use postern_shared::Result;
use postern_shared::flows::factors::totp;
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Envelope;
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::Call;
use crate::forms::{FactorCode, PasswordAgain, PasswordAndCode};
use crate::views::Enrolment;

#[derive(Serialize, JsonSchema)]
pub struct RecoveryCodes {
    /// Each code works once, in place of a code from the authenticator app. The codes are not shown again.
    pub(super) recovery_codes: Vec<String>,
}

pub async fn enroll(call: &Call, caller: Caller, form: PasswordAgain) -> Result<Envelope<Enrolment>> {
    let enrolment = totp::enroll(&call.cx, &caller, form.password.given()).await?;
    Ok(Envelope::new("Add this to your authenticator app, then confirm with a code.", enrolment.try_into()?))
}

pub async fn confirm(call: &Call, caller: Caller, form: FactorCode) -> Result<Envelope<RecoveryCodes>> {
    let recovery_codes = totp::confirm(&call.cx, &caller, &form.code).await?;
    Ok(Envelope::new("Two-step verification is on", RecoveryCodes { recovery_codes }))
}

pub async fn renew_recovery_codes(call: &Call, caller: Caller, form: PasswordAgain) -> Result<Envelope<RecoveryCodes>> {
    let recovery_codes = totp::renew_recovery_codes(&call.cx, &caller, form.password.given()).await?;
    Ok(Envelope::new("These replace your old recovery codes", RecoveryCodes { recovery_codes }))
}

pub async fn disable(call: &Call, caller: Caller, form: PasswordAndCode) -> Result<Envelope<()>> {
    totp::disable(&call.cx, &caller, form.password.given(), &form.code).await?;
    Ok(Envelope::new("Two-step verification is off", ()))
}
