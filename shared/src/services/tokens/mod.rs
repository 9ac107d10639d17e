//! The tokens that Postern issues: JWTs for sessions, and sealed tickets for links and challenges.

mod jwt;
pub mod keys;
pub(crate) mod oauth_claims;
pub(crate) mod ticket;
mod unsigned;

pub(crate) use self::jwt::{Claims, Expiry, Signer, read_access, read_client_refresh, read_refresh, read_signed};
pub(crate) use self::unsigned::{DraftAccessToken, UnsignedToken};
pub use crate::model::SessionRef;
