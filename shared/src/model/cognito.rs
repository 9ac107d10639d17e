//! Imported users whose password a Cognito user pool still checks, and every rule that is special to them.
//!
//! Cognito exports neither password hashes nor TOTP secrets, and does not say who has a second factor. So nothing may
//! sign such a user in without their password, because that could skip a second factor that only the pool knows of.
//! Two fields of the [`User`] say how far the migration has come:
//!
//! | `cognito` | `password_hash` | State |
//! |---|---|---|
//! | With a client | None | The user has not signed in to Postern yet |
//! | With a client | Set | The pool holds a second factor, and checks each login until that is replaced |
//! | Without a client | None | An operator has closed the pool, and the user has not come back since |
//! | None | Any | The migration is finished, or the user never was at Cognito |

use serde::{Deserialize, Serialize};

use super::{Error, Method, ProviderList, Refusal, Result, User};

/// A user's account in the Cognito pool. `Client` is a [`CognitoClient`], or its sealed form in the table.
#[derive(Clone, Serialize, Deserialize)]
pub struct CognitoUser<Client> {
    pub username: String,
    /// The user's permanent id in the pool. Unlike a username, it cannot pass to someone else.
    pub sub: String,
    /// `None` once an operator has closed the pool. The user may have had a second factor there, and has not yet been
    /// told that it is gone.
    pub client: Option<Client>,
}

/// A Cognito app client that allows `USER_PASSWORD_AUTH`.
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
    /// The region in a pool's id, such as `eu-west-1_AbC123`. The result is safe to use in a host name.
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

/// Refuses a first factor that could skip a second factor at the pool. While the pool still checks the user's logins, a
/// password that it has accepted does not go through this check.
pub(crate) fn check_first_factor(user: &User, first: Method, providers: &ProviderList) -> Result<()> {
    match first {
        // Cognito did not ask for a second factor after a provider either, so only a known one blocks this sign-in. At
        // an SSO domain the provider is the only sign-in method left, and has second factors of its own.
        Method::Provider if user.has_cognito_factor() && !providers.is_sso_domain(&user.email) => {
            Err(Error::Refused(Refusal::CognitoFactorNotMoved))
        }
        Method::Provider => Ok(()),
        _ if user.cognito.is_some() => Err(Error::Refused(Refusal::VerifiedCognitoUser)),
        _ => Ok(()),
    }
}

/// Refuses a user whose password the pool still checks. They must give that password first, and a sign-in code would
/// let them avoid it.
pub(crate) fn require_password(user: &User) -> Result<()> {
    if user.awaits_cognito() { Err(Error::Refused(Refusal::CognitoPasswordRequired)) } else { Ok(()) }
}

/// [`require_password`], for linking a provider or setting up an authenticator app during a sign-in. A user at an SSO
/// domain is exempt, because they cannot give a password.
pub(crate) fn require_password_unless_sso(user: &User, providers: &ProviderList) -> Result<()> {
    if providers.is_sso_domain(&user.email) { Ok(()) } else { require_password(user) }
}

/// Finishes the migration, because the user now has a password or an authenticator app in Postern itself.
pub(crate) fn finish_move(user: &mut User) {
    user.cognito = None;
}

/// Finishes the migration of a user whose pool has been closed, now that they have proved their email address.
pub(crate) fn finish_move_if_pool_is_closed(user: &mut User) {
    user.cognito.take_if(|at_pool| at_pool.client.is_none());
}

/// Removes a second factor that the pool holds, at an admin's request. This is refused until the user has signed in to
/// Postern, because it would remove their password too.
pub(crate) fn remove_second_factor(user: &mut User) -> Result<()> {
    if user.has_cognito_factor() {
        finish_move(user);
    }
    if user.awaits_cognito() { Err(Error::Refused(Refusal::FactorHeldByCognito)) } else { Ok(()) }
}

/// Whether this change finishes the user's migration, and so ends any second factor that they had at the pool.
pub(crate) fn ends_second_factor(before: &User, after: &User) -> bool {
    before.cognito.is_some() && after.cognito.is_none()
}
