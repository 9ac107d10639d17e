use postern_shared::Result;
use postern_shared::flows::accounts;
use postern_shared::http::Envelope;

use crate::call::{Anyone, Call};
use crate::forms::PasswordReset;

pub async fn reset(call: &Call, _: Anyone, form: PasswordReset) -> Result<Envelope<()>> {
    accounts::reset_password(&call.cx, &form.token, &form.new_password).await?;
    Ok(Envelope::new("Password reset successfully", ()))
}
