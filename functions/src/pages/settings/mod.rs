//! The settings page of a signed-in user, and the forms on it.

pub mod factors;
pub mod identities;
pub mod page;
pub mod reauthentication;
pub mod recovery_codes;
mod rows;
