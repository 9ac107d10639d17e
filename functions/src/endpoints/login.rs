use postern_shared::Result;
use postern_shared::flows::sessions;

use crate::call::Call;
use crate::forms::Credentials;
use crate::refresh_cookie::KnownOrigin;
use crate::views::{SignedIn, sign_in_reply};

pub async fn login(call: &Call, origin: KnownOrigin, form: Credentials) -> Result<SignedIn> {
    let sign_in = sessions::log_in(&call.cx, &form.email_or_username, &form.password).await?;
    sign_in_reply(call, origin, "Login successful", sign_in)
}
