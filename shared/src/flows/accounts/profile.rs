//! Changing the signed-in user's own profile.

use crate::flows::caller::{Caller, update_own_account};
use crate::model::{ProfileChanges, Result, User};
use crate::services::Context;

pub async fn update_profile(cx: &Context, caller: &Caller, changes: &ProfileChanges) -> Result<User> {
    let (user, ()) = update_own_account(cx, caller, |user, _| changes.apply(user)).await?;
    Ok(user)
}
