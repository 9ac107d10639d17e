//! How OAuth clients are keyed in the accounts table.

use super::{Item, Key, Kind};
use crate::model::OauthClient;

impl OauthClient {
    pub(crate) fn key_for(id: &str) -> Key {
        Key::of(Kind::Client, id)
    }
}

impl Item for OauthClient {
    const LIST: Option<&'static str> = Some(Kind::Client.name());

    fn key(&self) -> Key {
        Self::key_for(&self.id)
    }
}
