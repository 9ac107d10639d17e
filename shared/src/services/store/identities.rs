//! The markers that make an identity belong to one user.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::item::{Item, Key, Stored};
use super::transaction::{Precondition, Transaction};
use super::{Kind, Store};
use crate::model::{Error, Identity, Result, User};

#[derive(PartialEq, Serialize, Deserialize)]
struct Marker {
    id: String,
    user_id: Uuid,
}

impl Marker {
    fn all_of(user: Option<&User>) -> Vec<Self> {
        let of =
            |user: &User| Vec::from_iter(user.identities.iter().map(|one| Self { id: one.id(), user_id: user.id }));
        user.map(of).unwrap_or_default()
    }
}

impl Item for Marker {
    fn key(&self) -> Key {
        Key::of(Kind::Identity, &self.id)
    }
}

impl Transaction {
    /// Updates the identities' markers when a user is created (no `before`), changed, or deleted (no `after`).
    pub(super) fn move_identities(&mut self, before: Option<&User>, after: Option<&User>) -> Result<()> {
        let (old, new) = (Marker::all_of(before), Marker::all_of(after));
        for gone in old.iter().filter(|old| new.iter().all(|new| new.id != old.id)) {
            self.delete_if(gone.key(), Precondition::ClaimableBy(gone.user_id), Error::Stale);
        }
        for added in new.iter().filter(|new| !old.contains(new)) {
            let holder = before.map_or(added.user_id, |user| user.id);
            self.put_if(added, Precondition::ClaimableBy(holder), Error::IdentityTaken)?;
        }
        Ok(())
    }
}

impl Store {
    pub async fn user_by_identity(&self, identity: &Identity) -> Result<Option<Stored<User>>> {
        let Some(marker) = self.get::<Marker>(&Key::of(Kind::Identity, identity.id())).await? else { return Ok(None) };
        // The identity may have been unlinked between the two reads.
        Ok(self.user(marker.user_id).await?.filter(|user| user.identities.iter().any(|own| own.is(identity))))
    }
}
