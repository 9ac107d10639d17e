use postern_shared::Result;
use postern_shared::flows::sessions;

use crate::call::Call;
use crate::forms::Credentials;
use crate::refresh_cookie::KnownOrigin;
use crate::views::{SignedIn, signed_in};

pub async fn login(call: &Call, origin: KnownOrigin, form: Credentials) -> Result<SignedIn> {
    let grant = sessions::log_in(&call.cx, &form.email_or_username, &form.password).await?;
    Ok(signed_in(call, origin, "Login successful", grant))
}
