use postern_shared::Result;
use postern_shared::flows::accounts;
use postern_shared::http::Envelope;

use crate::call::{Anyone, Call};
use crate::forms::EmailOnly;

pub async fn forgot(call: &Call, _: Anyone, form: EmailOnly) -> Result<Envelope<()>> {
    accounts::forgot_password(&call.cx, &form.email).await?;
    Ok(Envelope::new("If that email address has an account, a reset link is on its way.", ()))
}
