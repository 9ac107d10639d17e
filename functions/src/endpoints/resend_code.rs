use postern_shared::Result;
use postern_shared::flows::accounts;
use postern_shared::http::Envelope;

use crate::call::{Anyone, Call};
use crate::forms::EmailOnly;
use crate::views::{Addressed, email_reply};

pub async fn resend(call: &Call, _: Anyone, form: EmailOnly) -> Result<Envelope<Addressed>> {
    accounts::resend_verification(&call.cx, &form.email).await?;
    Ok(email_reply("Verification code sent. Please check your email.", &form.email))
}
