//! Signing in with another provider's word for who someone is.

pub mod providers;

pub use crate::model::{ClientCredentials, ClientSecret, Directory, Provider, ProviderKind};
