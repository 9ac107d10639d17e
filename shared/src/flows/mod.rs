//! The operations that a person or a client can perform. A flow knows nothing about HTTP or about contracts (the APIs
//! that Postern serves). It takes a `Context`, whose `Policy` holds the few things that differ between contracts.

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
