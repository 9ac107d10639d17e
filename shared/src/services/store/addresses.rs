//! Listing users by email address, for operators. The markers of email addresses form one list in the index.

use futures_util::future::try_join_all;
use serde::{Deserialize, Serialize};

use super::users::Marker;
use super::{Item, Key, Kind, Page, Store, Stored, Transaction};
use crate::model::{Error, Handle, Result, User};

/// A flag item that says that the list is complete: every marker that was stored before the list existed has been
/// added.
#[derive(Serialize, Deserialize)]
struct AllListed {}

impl Item for AllListed {
    fn key(&self) -> Key {
        Key::of(Kind::Sequence, "addresses")
    }
}

impl Store {
    /// Up to `limit` users (100 at most) whose email address begins with `start`. This takes three calls.
    pub async fn users_by_address(&self, start: &str, after: Option<&str>, limit: u8) -> Result<Page<Stored<User>>> {
        let prefix = Key::of(Kind::Email, start).pk;
        let Page { items: keys, next } =
            self.list_keys_starting(Kind::Email.name(), &prefix, after, limit.clamp(1, 100)).await?;
        let markers = self.get_many::<Marker>(&keys).await?;
        Ok(Page { items: self.users(markers.iter().map(|marker| marker.user_id)).await?, next })
    }

    pub async fn lists_every_address(&self) -> Result<bool> {
        Ok(self.get::<AllListed>(&AllListed {}.key()).await?.is_some())
    }

    /// Adds these users' email addresses to the list where they are missing, and returns how many were. Takes at most
    /// 100 users.
    pub(crate) async fn backfill_email_index(&self, users: &[Stored<User>]) -> Result<usize> {
        let keys = Vec::from_iter(users.iter().map(|user| Handle::Email(user.email.clone()).key()));
        let mut markers = self.get_many::<Marker>(&keys).await?;
        markers.retain(|marker| marker.list.is_none());
        let rewrite = async |marker: &Stored<Marker>| {
            match self.commit(Transaction::of(|tx| tx.replace::<Marker>(marker, marker))?).await {
                // Another request has rewritten the marker since it was read, and that added it to the list.
                Err(Error::Stale) => Ok(()),
                outcome => outcome,
            }
        };
        for markers in markers.chunks(20) {
            try_join_all(markers.iter().map(rewrite)).await?;
        }
        Ok(markers.len())
    }

    pub(crate) async fn note_every_address_listed(&self) -> Result<()> {
        self.commit(Transaction::of(|tx| tx.put(&AllListed {}))?).await
    }
}
