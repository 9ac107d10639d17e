//! Users, and the markers that make each email address, username and integer id belong to one user.

use std::collections::HashSet;

use aws_sdk_dynamodb::types::ReturnValue;
use futures_util::future::BoxFuture;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::item::{Item, Key, Stored, integer};
use super::transaction::{Precondition, Transaction};
use super::{Kind, Store, failure, number, retry_if_stale};
use crate::model::rules::size;
use crate::model::{Email, Error, Handle, Result, Time, User};

impl User {
    pub(crate) fn key_for(id: Uuid) -> Key {
        Key::of(Kind::User, id)
    }
}

impl Item for User {
    const LIST: Option<&'static str> = Some(Kind::User.name());

    fn key(&self) -> Key {
        Self::key_for(self.id)
    }

    fn expires_at(&self) -> Option<Time> {
        self.expires_at
    }
}

impl Handle {
    pub(super) fn key(&self) -> Key {
        match self {
            Self::Email(email) => Key::of(Kind::Email, email),
            Self::Username(name) => Key::of(Kind::Username, name),
            Self::Number(number) => Key::of(Kind::Number, number),
        }
    }

    /// Whether the handle is short enough for a DynamoDB key. Normalising can make a name several times as long.
    fn fits_in_key(&self) -> bool {
        const LONGEST_KEY_BYTES: usize = 2048;
        self.key().pk.len() <= LONGEST_KEY_BYTES
    }

    pub(crate) fn check_key_length(&self) -> Result<()> {
        if self.fits_in_key() { Ok(()) } else { Err(Error::field("username", "the username is too long")) }
    }
}

impl std::fmt::Display for Handle {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.key().pk)
    }
}

/// The item that reserves a handle for one user, and through which that user is looked up.
#[derive(Serialize, Deserialize)]
pub(super) struct Marker {
    handle: Handle,
    pub user_id: Uuid,
    expires_at: Option<Time>,
    /// The list that the marker was in when it was read. Earlier releases put no marker in a list.
    #[serde(default, skip_serializing)]
    pub list: Option<String>,
}

impl Item for Marker {
    fn key(&self) -> Key {
        self.handle.key()
    }

    fn list(&self) -> Option<&'static str> {
        matches!(self.handle, Handle::Email(_)).then_some(Kind::Email.name())
    }

    fn expires_at(&self) -> Option<Time> {
        self.expires_at
    }
}

impl Transaction {
    pub(crate) fn create_user(&mut self, user: &User) -> Result<()> {
        Handle::all_of(user).into_iter().try_for_each(|handle| self.claim(handle, user))?;
        self.move_foreign_ids(None, Some(user))?;
        self.create(&*size::fit_for_writing(None, user)?, Error::IdTaken)
    }

    /// Writes the user, and moves whichever markers the change affects.
    pub(crate) fn update_user(&mut self, read: &Stored<User>, user: &User) -> Result<()> {
        self.replace(read, &*size::fit_for_writing(Some(read), user)?)?;
        self.move_foreign_ids(Some(read), Some(user))?;
        let (before, after) = (Handle::all_of(read), Handle::all_of(user));
        for handle in before.iter().filter(|handle| !after.contains(handle)) {
            self.release(handle, user.id, Error::Stale);
        }
        let mut changed = after.into_iter().filter(|h| !before.contains(h) || read.expires_at != user.expires_at);
        changed.try_for_each(|handle| self.claim(handle, user))
    }

    /// Like [`Self::update_user`], but the user may get a different UUID, and so move to a different item.
    pub(crate) fn replace_user(&mut self, read: &Stored<User>, user: &User) -> Result<()> {
        if read.id == user.id {
            return self.update_user(read, user);
        }
        self.consume(read, Error::Stale);
        let handles = Handle::all_of(user);
        for handle in Handle::all_of(read).iter().filter(|handle| !handles.contains(handle)) {
            self.release(handle, read.id, Error::Stale);
        }
        handles.into_iter().try_for_each(|handle| self.claim_from(read.id, handle, user))?;
        self.move_foreign_ids(Some(read), Some(user))?;
        self.create(&*size::fit_for_writing(Some(read), user)?, Error::IdTaken)
    }

    pub(crate) fn delete_user(&mut self, read: &Stored<User>) -> Result<()> {
        self.consume(read, Error::Stale);
        Handle::all_of(read).iter().for_each(|handle| self.release(handle, read.id, Error::Stale));
        self.move_foreign_ids(Some(read), None)
    }

    /// Updates the markers of the ids that other systems have for a user: the external id and the provider identities.
    fn move_foreign_ids(&mut self, before: Option<&User>, after: Option<&User>) -> Result<()> {
        self.move_external_id(before, after)?;
        self.move_identities(before, after)
    }

    /// Reserves a handle for the user. The marker expires when the user does.
    pub(crate) fn claim(&mut self, handle: Handle, user: &User) -> Result<()> {
        self.claim_from(user.id, handle, user)
    }

    fn claim_from(&mut self, holder: Uuid, handle: Handle, user: &User) -> Result<()> {
        handle.check_key_length()?;
        let refusal = handle.taken();
        self.put_if(
            &Marker { handle, user_id: user.id, expires_at: user.expires_at, list: None },
            Precondition::ClaimableBy(holder),
            refusal,
        )
    }

    /// Frees a handle. The transaction fails with `refusal` if the handle belongs to another user.
    pub(crate) fn release(&mut self, handle: &Handle, user_id: Uuid, refusal: Error) {
        self.delete_if(handle.key(), Precondition::ClaimableBy(user_id), refusal);
    }
}

impl Store {
    pub async fn user(&self, id: Uuid) -> Result<Option<Stored<User>>> {
        self.get(&User::key_for(id)).await
    }

    /// Reads at most 100 users, and returns those that exist and are readable, without duplicates.
    pub async fn users(&self, ids: impl IntoIterator<Item = Uuid>) -> Result<Vec<Stored<User>>> {
        let mut seen = HashSet::new();
        let keys = Vec::from_iter(ids.into_iter().filter(|id| seen.insert(*id)).map(User::key_for));
        Ok(self.decode_readable(self.get_many_raw(&keys).await?.into_iter().flatten()))
    }

    /// The id of the user who owns the first of these handles that is taken. This takes one round trip.
    pub async fn holder(&self, handles: &[Handle]) -> Result<Option<Uuid>> {
        let keys: Vec<_> = handles.iter().filter(|handle| handle.fits_in_key()).map(Handle::key).collect();
        Ok(self.get_many::<Marker>(&keys).await?.first().map(|marker| marker.user_id))
    }

    /// Reads the user that [`Self::holder`] found, as the second half of [`Self::user_by`]. It reads even when there is
    /// no holder, so that an unknown name takes as long as a known one.
    pub async fn held_by(&self, holder: Option<Uuid>, handles: &[Handle]) -> Result<Option<Stored<User>>> {
        let user = self.user(holder.unwrap_or_else(Uuid::new_v4)).await?;
        // The user may have given up the handle between the two reads.
        Ok(user.filter(|user| Handle::any_names(handles, user)))
    }

    pub async fn user_by(&self, handles: &[Handle]) -> Result<Option<Stored<User>>> {
        self.held_by(self.holder(handles).await?, handles).await
    }

    pub async fn user_by_email(&self, email: &Email) -> Result<Option<Stored<User>>> {
        self.user_by(&[Handle::Email(email.clone())]).await
    }

    /// Allocates `count` consecutive integer ids and returns the first. Ids may be skipped, but are never repeated.
    pub fn draw_numbers(&self, count: u64) -> BoxFuture<'_, Result<u64>> {
        let update = self.sequence().update_expression("SET v = :v ADD drawn :count");
        let update = update.expression_attribute_values(":count", number(count)).return_values(ReturnValue::AllNew);
        Box::pin(async move {
            let drawn = retry_if_stale(|| async { update.clone().send().await.map_err(failure) });
            let item = drawn.await?.attributes.unwrap_or_default();
            let last = integer(&item, "drawn").and_then(|last| u64::try_from(last).ok());
            Ok(last.ok_or_else(|| Error::internal("the id sequence is damaged"))? + 1 - count)
        })
    }

    /// Makes sure that no id up to `highest` is allocated from now on.
    pub async fn reserve_numbers(&self, highest: u64) -> Result<()> {
        let update = self.sequence().update_expression("SET v = :v, drawn = :highest");
        let update = update.condition_expression("attribute_not_exists(drawn) OR drawn < :highest");
        match update.expression_attribute_values(":highest", number(highest)).send().await {
            Err(error) if !error.as_service_error().is_some_and(|e| e.is_conditional_check_failed_exception()) => {
                Err(failure(error))
            }
            _ => Ok(()),
        }
    }

    fn sequence(&self) -> aws_sdk_dynamodb::operation::update_item::builders::UpdateItemFluentBuilder {
        let update = self.client.update_item().table_name(&self.accounts);
        update.set_key(Some(Key::of(Kind::Sequence, "users").attributes())).expression_attribute_values(":v", number(1))
    }
}
