//! Being an OAuth and OpenID provider.

pub mod clients;

pub use crate::model::{ADMIN_SCOPE, GrantType, OauthClient, STANDARD_SCOPES};
