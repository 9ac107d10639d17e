//! What a person or a client can do. A flow knows nothing of HTTP or of contracts: it takes a
//! `Context`, whose `Policy` holds the few things that contracts disagree on.

pub mod accounts;
pub(crate) mod caller;
pub(crate) mod draft;
pub mod factors;
pub mod identities;
mod identity_link;
mod links;
pub mod oauth;
mod sealed_code;
pub mod sessions;
pub(crate) mod user_writes;
