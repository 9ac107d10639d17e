//! An account whose password a Cognito user pool still checks.

use serde::{Deserialize, Serialize};

/// Who the user is in the pool. `Client` is a [`CognitoClient`], which the table holds sealed.
#[derive(Clone, Serialize, Deserialize)]
pub struct CognitoUser<Client> {
    pub username: String,
    /// A username can pass to someone else. This cannot.
    pub sub: String,
    /// `None` once the pool is no longer asked. The user may have had a second factor there, and is yet to be told.
    pub client: Option<Client>,
}

/// An app client that allows `USER_PASSWORD_AUTH`.
#[derive(Clone, Serialize, Deserialize)]
pub struct CognitoClient {
    pub pool: String,
    pub id: String,
    pub secret: Option<String>,
}

impl<A> CognitoUser<A> {
    pub(crate) fn convert<B, E>(&self, convert: impl FnOnce(&A) -> Result<B, E>) -> Result<CognitoUser<B>, E> {
        let client = self.client.as_ref().map(convert).transpose()?;
        Ok(CognitoUser { username: self.username.clone(), sub: self.sub.clone(), client })
    }
}

impl CognitoClient {
    /// From a pool's id, such as `eu-west-1_AbC123`. It is safe in a host name.
    pub fn region_of(pool: &str) -> Option<&str> {
        let (region, name) = pool.split_once('_')?;
        let is_region =
            region.contains('-') && region.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-');
        (is_region && !name.is_empty()).then_some(region)
    }
}
