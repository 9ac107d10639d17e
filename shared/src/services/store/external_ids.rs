//! The markers that find a user by the id that another system gave them.

use aws_lc_rs::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::item::{Item, Key, Stored};
use super::transaction::{Precondition, Transaction};
use super::{Kind, Store};
use crate::model::{Error, Result, User};

#[derive(Serialize, Deserialize)]
struct Marker {
    /// The SHA-256 of the external id, which may itself be too long for a key.
    digest: String,
    user_id: Uuid,
}

impl Marker {
    fn new(external_id: &str, user_id: Uuid) -> Self {
        Self { digest: hex::encode(digest(&SHA256, external_id.as_bytes())), user_id }
    }

    fn of(user: &User) -> Option<Self> {
        Some(Self::new(user.external_id.as_deref().filter(|_| user.holds_external_id)?, user.id))
    }
}

impl Item for Marker {
    fn key(&self) -> Key {
        Key::of(Kind::External, &self.digest)
    }
}

impl Transaction {
    /// Updates the external id's marker when a user is created (no `before`), changed, or deleted (no `after`).
    pub(super) fn move_external_id(&mut self, before: Option<&User>, after: Option<&User>) -> Result<()> {
        let (old, new) = (before.and_then(Marker::of), after.and_then(Marker::of));
        if let Some(old) = old.as_ref().filter(|old| new.as_ref().is_none_or(|new| new.digest != old.digest)) {
            self.delete_if(old.key(), Precondition::ClaimableBy(old.user_id), Error::Stale);
        }
        match (new, old) {
            (Some(new), Some(old)) if (&new.digest, new.user_id) == (&old.digest, old.user_id) => Ok(()),
            (Some(new), _) => {
                self.put_if(&new, Precondition::ClaimableBy(before.map_or(new.user_id, |user| user.id)), Error::IdTaken)
            }
            (None, _) => Ok(()),
        }
    }
}

impl Store {
    pub async fn user_by_external_id(&self, id: &str) -> Result<Option<Stored<User>>> {
        let Some(marker) = self.get::<Marker>(&Marker::new(id, Uuid::nil()).key()).await? else { return Ok(None) };
        Ok(self.user(marker.user_id).await?.filter(|user| user.external_id.as_deref() == Some(id)))
    }
}
