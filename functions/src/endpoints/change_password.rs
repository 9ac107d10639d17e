use postern_shared::Result;
use postern_shared::flows::accounts;
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Envelope;

use crate::call::Call;
use crate::forms::PasswordChange;

pub async fn change(call: &Call, caller: Caller, form: PasswordChange) -> Result<Envelope<()>> {
    accounts::change_password(&call.cx, &caller, form.current_password.given(), &form.new_password).await?;
    Ok(Envelope::new("Password changed successfully", ()))
}
