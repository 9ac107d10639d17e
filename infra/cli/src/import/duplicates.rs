//! Which of two rows gets a name that both have. It keeps hashes, to stay small.

use std::collections::HashMap;
use std::hash::{BuildHasher, RandomState};

use postern_shared::flows::accounts::Email;
use postern_shared::flows::accounts::transfer::Account;
use postern_shared::services::store::Handle;

use super::records::Place;

/// An active row wins an address. Otherwise the first row wins, whichever write lands first.
#[derive(Default)]
pub struct Duplicates {
    hasher: RandomState,
    /// The addresses, usernames and ids of the rows so far.
    places: HashMap<u64, Place>,
    /// The first active row with each address, in the whole file.
    active: HashMap<u64, Place>,
}

impl Duplicates {
    /// Even a row that is rejected keeps its address from a deactivated one, since it can be mended.
    pub fn foresee_active(&mut self, place: Place, email: &Email) {
        self.active.entry(self.hasher.hash_one(email.as_str())).or_insert(place);
    }

    pub fn has_active(&self, email: &Email) -> bool {
        self.active.contains_key(&self.hasher.hash_one(email.as_str()))
    }

    pub fn first_time(&mut self, place: Place, account: &Account) -> Result<(), String> {
        if let Some(active) = self.active.get(&self.hasher.hash_one(account.email.as_str()))
            && !account.is_active
        {
            return Err(format!("the address {:?} goes to the active user at {active}", account.email.as_str()));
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
