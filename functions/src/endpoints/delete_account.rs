use postern_shared::Result;
use postern_shared::flows::accounts;
use postern_shared::flows::sessions::Caller;

use crate::call::Call;
use crate::forms::PasswordAgain;
use crate::views::{SignedOut, signed_out};

pub async fn delete(call: &Call, caller: Caller, form: PasswordAgain) -> Result<SignedOut> {
    accounts::delete_account(&call.cx, &caller, form.password.given()).await?;
    Ok(signed_out(call, "Account deleted"))
}
