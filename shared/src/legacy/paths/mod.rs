//! The modules that earlier releases had at the crate's root.

pub mod accounts;
pub mod events;
pub mod factors;
pub mod identities;
pub mod limits;
pub mod mail;
pub mod oauth;
pub mod repeats;
pub mod sessions;
pub mod store;
pub mod tokens;

pub use crate::services::{LimitCheck as Admission, aws, passwords, secrets, settings, vault};
