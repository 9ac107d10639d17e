//! The pages to which an OAuth client sends a browser: authorization, consent, the device code and logout.

pub mod authorize;
mod consent;
pub mod device;
pub mod end_session;
