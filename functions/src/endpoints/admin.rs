//! The admin API's routes for finding, changing and deleting users.

use percent_encoding::percent_decode_str;
use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::accounts::{Email, Groups, Metadata, ProfileChanges, Role, User};
use postern_shared::http::Envelope;
use postern_shared::http::fields::Token;
use postern_shared::http::form::{Field, Input};
use postern_shared::services::store::{Handle, Stored};
use postern_shared::{Error, Problem, Result, form};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::{Value, json};

use crate::call::{Admin, Call};
use crate::forms::PageSize;
use crate::views::{OneUser, UserView, one_user};

/// A username to search for. Only its length is checked, because an imported username can have any form.
pub struct AnyUsername(Handle);

impl Field for AnyUsername {
    fn read(input: &Input) -> Result<Self, Problem> {
        let name = Some(input.trimmed()?).filter(|name| name.chars().count() <= 254);
        name.map(|name| Self(Handle::username(name)))
            .ok_or_else(|| "username must be at most 254 characters long".into())
    }

    fn schema() -> Value {
        json!({"type": "string", "maxLength": 254})
    }
}

form! {
    pub struct Search {
        email: Option<Email>,
        username: Option<AnyUsername>,
        external_id: Option<Token>,
        limit: Option<PageSize>,
        cursor: Option<Token>,
    }
}

form! {
    pub struct Update {
        role: Option<Role>,
        is_active: Option<bool>,
        is_verified: Option<bool>,
        groups: Option<Groups>,
        app_metadata: Option<Metadata>,
        user_metadata: Option<Metadata>,
        remove_totp: Option<bool>,
        remove_passkeys: Option<bool>,
        remove_identities: Option<bool>,
    }
}

impl TryFrom<Update> for Changes {
    type Error = Error;

    fn try_from(form: Update) -> Result<Self> {
        let flags = [form.is_active, form.is_verified, form.remove_totp, form.remove_passkeys, form.remove_identities];
        let has_data = form.groups.is_some() || form.app_metadata.is_some() || form.user_metadata.is_some();
        if form.role.is_none() && !has_data && flags.iter().all(Option::is_none) {
            return Err(Error::field(
                "role",
                "Give at least one of role, is_active, is_verified, groups, app_metadata, user_metadata, \
                 remove_totp, remove_passkeys and remove_identities",
            ));
        }
        Ok(Self {
            role: form.role,
            is_active: form.is_active,
            is_verified: form.is_verified,
            groups: form.groups,
            app_metadata: form.app_metadata.unwrap_or_default(),
            profile: ProfileChanges { user_metadata: form.user_metadata.unwrap_or_default(), ..Default::default() },
            remove_totp: form.remove_totp.unwrap_or_default(),
            remove_passkeys: form.remove_passkeys.unwrap_or_default(),
            remove_identities: form.remove_identities.unwrap_or_default(),
            ..Self::default()
        })
    }
}

#[derive(Serialize, JsonSchema)]
pub struct Users {
    users: Vec<UserView>,
    /// Pass this as `cursor` to get the next page. Null on the last page.
    next_cursor: Option<String>,
}

pub async fn list(call: &Call, _: Admin, search: Search) -> Result<Envelope<Users>> {
    let handles: Vec<_> =
        search.email.map(Handle::Email).into_iter().chain(search.username.map(|name| name.0)).collect();
    let page = match &search.external_id {
        Some(id) => admin::list_by_external_id(&call.cx, id, &handles).await?,
        None => {
            admin::list(&call.cx, &handles, search.cursor.as_deref(), search.limit.map_or(50, |size| size.0)).await?
        }
    };
    let users = page.items.iter().map(|user| UserView::from(&**user)).collect();
    Ok(Envelope::new("Users retrieved successfully", Users { users, next_cursor: page.next }))
}

async fn user_in_path(call: &Call) -> Result<Stored<User>> {
    admin::find_by_id(&call.cx, &percent_decode_str(call.parameter("id")).decode_utf8_lossy()).await
}

pub async fn show(call: &Call, _: Admin, (): ()) -> Result<Envelope<OneUser>> {
    let user = user_in_path(call).await?;
    Ok(one_user("User retrieved successfully", &user))
}

pub async fn update(call: &Call, admin: Admin, form: Update) -> Result<Envelope<OneUser>> {
    let changes = Changes::try_from(form)?;
    let user = user_in_path(call).await?;
    Ok(one_user("User updated", &admin.authority().update(&call.cx, &user, &changes).await?))
}

pub async fn delete(call: &Call, admin: Admin, (): ()) -> Result<Envelope<()>> {
    admin.authority().delete(&call.cx, &user_in_path(call).await?).await?;
    Ok(Envelope::new("User deleted", ()))
}

pub async fn log_out(call: &Call, _: Admin, (): ()) -> Result<Envelope<()>> {
    admin::log_out(&call.cx, &user_in_path(call).await?).await?;
    Ok(Envelope::new("User logged out from all devices", ()))
}

pub async fn send_reset(call: &Call, _: Admin, (): ()) -> Result<Envelope<()>> {
    admin::send_reset(&call.cx, &*user_in_path(call).await?).await?;
    Ok(Envelope::new("A reset link is on its way", ()))
}
