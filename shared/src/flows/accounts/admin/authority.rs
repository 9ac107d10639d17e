//! Authorising changes that come through the admin API or the console. The admin role is not always enough, because of
//! rule 3: an action needs the same proof through every interface. See `model::rules`.

use super::{Changes, create_with, delete, invite, update_if};
use crate::flows::caller::Caller;
use crate::model::rules::Action;
use crate::model::{Email, Result, Role, User};
use crate::services::Context;
use crate::services::store::Stored;

/// Who is acting as an admin. The CLI skips these checks, because it has credentials for the table itself.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Authority<'a> {
    Person(&'a Caller),
    /// An OAuth client with the admin scope. It has no factors, and cannot reauthenticate.
    Machine,
}

impl Authority<'_> {
    pub async fn create(self, cx: &Context, email: Email, details: &Changes) -> Result<User> {
        self.may_grant(cx, details)?;
        create_with(cx, email, details).await
    }

    pub async fn invite(self, cx: &Context, email: Email, details: &Changes) -> Result<User> {
        self.may_grant(cx, details)?;
        invite(cx, email, details).await
    }

    pub async fn update(self, cx: &Context, user: &Stored<User>, changes: &Changes) -> Result<User> {
        update_if(cx, user, changes, |before, after, _| self.may_change(cx, before, after)).await
    }

    pub async fn delete(self, cx: &Context, user: &Stored<User>) -> Result<()> {
        if let Self::Person(admin) = self
            && admin.user.id == user.id
        {
            admin.may(cx, Action::DeleteAccount)?;
        }
        delete(cx, user).await
    }

    fn may_grant(self, cx: &Context, details: &Changes) -> Result<()> {
        match self {
            Self::Person(admin) if details.role == Some(Role::Admin) => admin.may(cx, Action::MakeAdmin),
            _ => Ok(()),
        }
    }

    pub(super) fn may_change(self, cx: &Context, before: &User, after: &User) -> Result<()> {
        let Self::Person(admin) = self else { return Ok(()) };
        Action::of_admins_change(&admin.user, before, after).into_iter().try_for_each(|action| admin.may(cx, action))
    }
}
