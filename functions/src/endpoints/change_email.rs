use postern_shared::Result;
use postern_shared::flows::accounts;
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Envelope;

use crate::call::{Anyone, Call};
use crate::forms::{EmailChange, LinkToken};
use crate::views::{Addressed, email_reply};

pub async fn request(call: &Call, caller: Caller, form: EmailChange) -> Result<Envelope<Addressed>> {
    accounts::request_email_change(&call.cx, &caller, &form.new_email, form.password.given()).await?;
    Ok(email_reply("Please check the new email address for a confirmation link.", &form.new_email))
}

pub async fn confirm(call: &Call, _: Anyone, form: LinkToken) -> Result<Envelope<Addressed>> {
    let user = accounts::confirm_email_change(&call.cx, &form.token).await?.user;
    Ok(email_reply("Email changed successfully", &user.email))
}
