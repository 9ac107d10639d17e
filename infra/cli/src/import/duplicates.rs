//! Decides which row is imported when two have the same email address, username or id.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use postern_shared::flows::accounts::Email;
use postern_shared::flows::accounts::transfer::Account;
use postern_shared::services::store::Handle;

use super::records::Place;

/// The identifiers seen in the file, kept as hashes to save memory.
///
/// An active row wins an email address over a deactivated row. Otherwise the first row in the file wins, whatever the
/// order in which the writes complete.
#[derive(Default)]
pub struct Duplicates {
    hasher: RandomState,
    /// Where each email address, username and id was first seen, among the rows so far.
    places: HashMap<u64, Place>,
    /// The first active row with each email address, in the whole file.
    active: HashMap<u64, Place>,
}

impl Duplicates {
    /// Reserves an email address for an active row, during the precheck. Even a rejected row keeps the email address
    /// from a deactivated one, because the row can be fixed and imported later.
    pub fn reserve_for_active(&mut self, place: Place, email: &Email) {
        self.active.entry(self.hasher.hash_one(email.as_str())).or_insert(place);
    }

    pub fn has_active(&self, email: &Email) -> bool {
        self.active.contains_key(&self.hasher.hash_one(email.as_str()))
    }

    /// Records the account's identifiers, or returns the reason to reject it if another row has one of them.
    pub fn check_and_record(&mut self, place: Place, account: &Account) -> Result<(), String> {
        if let Some(active) = self.active.get(&self.hasher.hash_one(account.email.as_str()))
            && !account.is_active
        {
            return Err(format!("the email address {:?} goes to the active user at {active}", account.email.as_str()));
        }
        let handles = account.handles().into_iter().map(|handle| match handle {
            Handle::Email(email) => ("address", email.to_string()),
            Handle::Username(name) => ("username", name),
            Handle::Number(number) => ("id", number.to_string()),
        });
        let ids =
            [account.id.map(|id| ("id", id.to_string())), account.external_id.clone().map(|id| ("external id", id))];
        let names: Vec<_> = handles.chain(ids.into_iter().flatten()).collect();
        for name @ (kind, value) in &names {
            if let Some(earlier) = self.places.get(&self.hasher.hash_one(name)) {
                return Err(format!("the {kind} {value:?} repeats {earlier}"));
            }
        }
        self.places.extend(names.iter().map(|name| (self.hasher.hash_one(name), place)));
        Ok(())
    }
}
