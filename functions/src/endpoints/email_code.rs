use postern_shared::Result;
use postern_shared::flows::factors::email_code;
use postern_shared::http::Envelope;

use crate::call::{Anyone, Call};
use crate::forms::{EmailAndCode, EmailOnly};
use crate::refresh_cookie::KnownOrigin;
use crate::views::{SignedIn, sign_in_reply};

pub async fn send(call: &Call, _: Anyone, form: EmailOnly) -> Result<Envelope<()>> {
    email_code::send(&call.cx, &form.email).await?;
    Ok(Envelope::new("If that email address has an account, a sign-in code is on its way.", ()))
}

pub async fn sign_in(call: &Call, origin: KnownOrigin, form: EmailAndCode) -> Result<SignedIn> {
    let sign_in = email_code::sign_in(&call.cx, &form.email, &form.code).await?.sign_in;
    sign_in_reply(call, origin, "Login successful", sign_in)
}
