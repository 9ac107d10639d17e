//! What admins and operators do to users. The console has a folder of its own.

pub mod api;
pub mod history;
pub mod search;
