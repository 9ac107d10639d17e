//! Signing in with another provider's word for who someone is.
//!
//! [`redirect`] and [`native`] each turn a provider's answer into a [`Vouched`]. With that, one can
//! [`sign_in`], [`link`] or [`reauthenticate`].

mod errand;
mod linking;
pub mod native;
pub mod providers;
pub mod redirect;
mod sign_in;
mod unfinished;
mod vouched;

pub use self::errand::{Errand, Purpose};
pub use self::linking::{link, reauthenticate, unlink};
pub use self::sign_in::{finish, sign_in};
pub use self::unfinished::{Answers, Step, Unfinished};
pub use self::vouched::Vouched;
pub use crate::model::{ClientCredentials, ClientSecret, Directory, Identity, Provider, ProviderKind};
pub use crate::services::outbound::PATIENCE;
