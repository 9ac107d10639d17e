//! The tokens that we hand out: JWTs for sessions, and sealed tickets for links and challenges.

mod jwt;
pub mod keys;
pub(crate) mod oauth;
pub(crate) mod ticket;

pub use self::jwt::claimed_session;
pub(crate) use self::jwt::{Expiry, Signer, read_access, read_refresh};
pub use crate::model::SessionRef;
