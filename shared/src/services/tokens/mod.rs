//! The tokens that we hand out: JWTs for sessions, and sealed tickets for links and challenges.

mod jwt;
pub mod keys;
pub(crate) mod limited;
mod open_token;
pub(crate) mod ticket;

pub use self::jwt::claimed_session;
pub(crate) use self::jwt::{Claims, Expiry, Signer, read_access, read_client_refresh, read_refresh, read_signed};
pub(crate) use self::open_token::{Access, OpenToken};
pub use crate::model::SessionRef;
