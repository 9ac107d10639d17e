//! Signing in with another provider's word for who someone is.
//!
//! [`redirect`] and [`native`] each turn a provider's answer into a [`VerifiedIdentity`]. With that, one can
//! [`sign_in`], [`link`] or [`reauthenticate`].

mod incomplete;
mod intent;
mod linking;
pub mod native;
pub mod providers;
pub mod redirect;
mod sign_in;
mod verified;

pub use self::incomplete::{AdditionalDetails, IncompleteSignIn, MissingDetail};
pub use self::intent::{RedirectIntent, RedirectPurpose};
pub use self::linking::{link, reauthenticate, unlink};
pub use self::sign_in::{finish, sign_in};
pub use self::verified::VerifiedIdentity;
pub use crate::model::{ClientCredentials, ClientSecret, Identity, Provider, ProviderKind, ProviderList};
pub use crate::services::outbound::TIMEOUT;
