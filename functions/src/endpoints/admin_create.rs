//! The admin API's routes for creating and inviting users.

use postern_shared::flows::accounts::admin::Changes;
use postern_shared::flows::accounts::{Change, Email, Groups, Metadata, ProfileChanges, Role, Username};
use postern_shared::http::Envelope;
use postern_shared::http::fields::{Name, Phone, ShortText};
use postern_shared::services::passwords::NewPassword;
use postern_shared::{Result, form};

use crate::call::{Admin, Call};
use crate::forms::EmailOnly;
use crate::views::{OneUser, one_user};

form! {
    /// The optional fields that an admin can set on a new user.
    pub struct Details {
        username: Option<Username>,
        first_name: Option<Name>,
        last_name: Option<Name>,
        phone: Option<Phone>,
        company_name: Option<ShortText>,
        role: Option<Role>,
        is_verified: Option<bool>,
        groups: Option<Groups>,
        app_metadata: Option<Metadata>,
        user_metadata: Option<Metadata>,
    }
}

form! {
    pub struct EmailAndAnyPassword { email: Email, password: Option<NewPassword> }
}

impl From<Details> for Changes {
    fn from(form: Details) -> Self {
        fn set(text: Option<impl Into<String>>) -> Change<String> {
            text.map_or(Change::Keep, |text| Change::Set(text.into()))
        }
        let profile = ProfileChanges {
            username: set(form.username),
            first_name: set(form.first_name),
            last_name: set(form.last_name),
            phone: set(form.phone),
            company_name: set(form.company_name),
            user_metadata: form.user_metadata.unwrap_or_default(),
            ..ProfileChanges::default()
        };
        let app_metadata = form.app_metadata.unwrap_or_default();
        Self {
            role: form.role,
            is_verified: form.is_verified,
            groups: form.groups,
            app_metadata,
            profile,
            ..Self::default()
        }
    }
}

pub async fn create(
    call: &Call,
    admin: Admin,
    (login, details): (EmailAndAnyPassword, Details),
) -> Result<Envelope<OneUser>> {
    let details = Changes { password: login.password, ..details.into() };
    Ok(one_user("User created", &admin.authority().create(&call.cx, login.email, &details).await?))
}

pub async fn invite(call: &Call, admin: Admin, (to, details): (EmailOnly, Details)) -> Result<Envelope<OneUser>> {
    Ok(one_user("Invitation sent", &admin.authority().invite(&call.cx, to.email, &details.into()).await?))
}
