use postern_shared::Result;
use postern_shared::flows::accounts;
use postern_shared::http::Envelope;

use crate::call::{Anyone, Call};
use crate::forms::Registration;
use crate::views::{Addressed, email_reply};

pub async fn register(call: &Call, _: Anyone, mut form: Registration) -> Result<Envelope<Addressed>> {
    let metadata = form.user_metadata.take().unwrap_or_default();
    let user = accounts::sign_up_with_metadata(&call.cx, form.into(), &metadata).await?;
    Ok(email_reply("Registration successful. Please check your email for verification code.", &user.email))
}
