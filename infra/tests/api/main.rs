//! Request-level tests on the real store. One binary, so that it is linked once.
#![allow(clippy::unwrap_used, reason = "a test's helpers fail as the test would")]

mod harness;

mod accounts;
mod admin;
mod codebase;
mod compat;
mod console;
mod legacy;
mod limits;
mod mfa;
mod migration;
mod model;
mod native;
mod oauth;
mod outbox;
mod pages;
mod providers;
mod resilience;
mod safety;
mod sessions;
mod storage;
mod sweep;
