//! The `postern` command: the local stack, and the operator's tools.

pub mod commands;
mod deploy;
pub mod http_api;
pub mod import;
mod legacy;
pub mod local;
mod outbox_report;
mod program;
mod replacement;
mod target;
pub mod template;
