//! Finishing a login that needs a second factor, or that must first set up an authenticator app.

use postern_shared::flows::factors::{required, totp};
use postern_shared::http::Envelope;
use postern_shared::http::fields::Token;
use postern_shared::{Result, form};
use schemars::JsonSchema;
use serde::Serialize;

use super::totp::RecoveryCodes;
use crate::call::{Anyone, Call};
use crate::forms::ChallengeAndCode;
use crate::refresh_cookie::KnownOrigin;
use crate::reply::WithCookie;
use crate::views::{Enrolment, SignedIn, Tokens, signed_in};

pub async fn complete(call: &Call, origin: KnownOrigin, form: ChallengeAndCode) -> Result<SignedIn> {
    let tokens = totp::complete_login(&call.cx, &form.challenge, &form.code).await?;
    Ok(signed_in(call, origin, "Login successful", tokens))
}

form! {
    /// The challenge of a login that cannot finish until the user has set up an authenticator app.
    pub struct Pending { challenge: Token }
}

pub async fn enroll(call: &Call, _: Anyone, form: Pending) -> Result<Envelope<Enrolment>> {
    let enrolment = required::enrolment(&call.cx, &form.challenge).await?;
    Ok(Envelope::new("Add this to your authenticator app, then confirm with a code.", enrolment.try_into()?))
}

#[derive(Serialize, JsonSchema)]
pub struct Enrolled {
    #[serde(flatten)]
    tokens: Tokens,
    #[serde(flatten)]
    codes: RecoveryCodes,
}

pub async fn confirm(
    call: &Call,
    origin: KnownOrigin,
    form: ChallengeAndCode,
) -> Result<WithCookie<Envelope<Enrolled>>> {
    let required::Enrolled { grant, recovery_codes } = required::confirm(&call.cx, &form.challenge, &form.code).await?;
    let WithCookie(reply, cookie) = signed_in(call, origin, "Two-step verification is on", grant);
    Ok(WithCookie(reply.map(|tokens| Enrolled { tokens, codes: RecoveryCodes { recovery_codes } }), cookie))
}
