//! The `postern` binary, run as a user runs it.
#![allow(clippy::unwrap_used, reason = "a test's helpers fail as the test would")]

mod clients;
mod dev;
mod import_fields;
mod import_files;
mod import_frameworks;
mod import_hashes;
mod import_ids;
mod import_logins;
mod import_mending;
mod import_providers;
mod import_sources;
mod mail_templates;
mod process;
mod providers;
mod safety;
mod users;
