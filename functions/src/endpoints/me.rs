use postern_shared::Result;
use postern_shared::flows::accounts;
use postern_shared::flows::sessions::Caller;
use postern_shared::http::{Envelope, Patch};

use crate::call::Call;
use crate::forms::ProfileForm;
use crate::views::{OneUser, UserView, one_user};

pub async fn verify_token(_: &Call, caller: Caller, (): ()) -> Result<Envelope<OneUser>> {
    Ok(one_user("Token is valid", &caller.user))
}

pub async fn show(_: &Call, caller: Caller, (): ()) -> Result<Envelope<OneUser>> {
    Ok(one_user("Profile retrieved successfully", &caller.user))
}

pub async fn update(call: &Call, caller: Caller, patch: Patch<ProfileForm>) -> Result<Envelope<OneUser>> {
    let form = patch.against(&UserView::from(&*caller.user), &call.cx)?;
    let user = accounts::update_profile(&call.cx, &caller, &form.into()).await?;
    Ok(one_user("Profile updated successfully", &user))
}
