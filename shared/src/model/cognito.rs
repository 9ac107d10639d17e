//! Imported users whose password a Cognito user pool still checks, and every rule that is special to them.
//!
//! Cognito exports neither password hashes nor TOTP secrets, and does not say who has a second factor. So nothing may
//! sign such a user in without their password, because that could skip a second factor that only the pool knows of.
//! Two fields of the [`User`] say how far the move has come:
//!
//! | `cognito` | `password_hash` | State |
//! |---|---|---|
//! | With a client | None | The user has not signed in here yet |
//! | With a client | Set | The pool has asked for a second factor, and is asked at each login until that is replaced |
//! | Without a client | None | An operator has closed the pool, and the user has not come back since |
//! | None | Any | The move is finished, or the user never was at Cognito |

use serde::{Deserialize, Serialize};

use super::{Error, Method, ProviderList, Refusal, Result, User};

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

impl User {
    /// Whether a login still asks the Cognito pool that the user came from.
    pub fn awaits_cognito(&self) -> bool {
        self.cognito.as_ref().is_some_and(|at_pool| at_pool.client.is_some())
    }

    /// Whether the pool has been seen to ask this user for a second factor.
    pub(crate) fn has_cognito_factor(&self) -> bool {
        self.cognito.is_some() && self.password_hash.is_some()
    }
}

/// Refuses a first factor that could skip a second factor at the pool. A password that the pool has accepted does not
/// come here while the pool still counts.
pub(crate) fn check_first_factor(user: &User, first: Method, providers: &ProviderList) -> Result<()> {
    match first {
        // Cognito asked for no second factor after a provider either, so only one that is known stands in the way. At
        // an SSO domain the provider is the only sign-in method that is left, and has second factors of its own.
        Method::Provider if user.has_cognito_factor() && !providers.is_sso_domain(&user.email) => {
            Err(Error::Refused(Refusal::CognitoFactorNotMoved))
        }
        Method::Provider => Ok(()),
        _ if user.cognito.is_some() => Err(Error::Refused(Refusal::VerifiedCognitoUser)),
        _ => Ok(()),
    }
}

/// Refuses a user who must first give the password that the pool checks, as a sign-in code would let them avoid.
pub(crate) fn require_password(user: &User) -> Result<()> {
    if user.awaits_cognito() { Err(Error::Refused(Refusal::CognitoPasswordRequired)) } else { Ok(()) }
}

/// [`require_password`], for linking a provider or setting up an app during a sign-in. At an SSO domain the user cannot
/// give a password.
pub(crate) fn require_password_unless_sso(user: &User, providers: &ProviderList) -> Result<()> {
    if providers.is_sso_domain(&user.email) { Ok(()) } else { require_password(user) }
}

/// Stops asking the pool, because the user now has a password or an authenticator app of Postern's own.
pub(crate) fn finish_move(user: &mut User) {
    user.cognito = None;
}

/// Finishes the move of a user whose pool has been closed, now that they have come back and proved their email.
pub(crate) fn finish_move_if_pool_is_closed(user: &mut User) {
    user.cognito.take_if(|at_pool| at_pool.client.is_none());
}

/// Removes a second factor that the pool holds, for an admin. Until the user has signed in here, that would remove
/// their password too.
pub(crate) fn remove_second_factor(user: &mut User) -> Result<()> {
    if user.has_cognito_factor() {
        finish_move(user);
    }
    if user.awaits_cognito() { Err(Error::Refused(Refusal::FactorHeldByCognito)) } else { Ok(()) }
}

/// Whether this change finishes the user's move, and so ends any second factor that they had at the pool.
pub(crate) fn ends_second_factor(before: &User, after: &User) -> bool {
    before.cognito.is_some() && after.cognito.is_none()
}
