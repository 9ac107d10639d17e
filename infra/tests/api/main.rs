//! Request-level tests on the real store. One binary, so that it is linked once.
#![allow(clippy::unwrap_used, reason = "a test's helpers fail as the test would")]

mod harness;

mod accounts;
mod admin;
mod arrival;
mod backlog;
mod bad_input;
mod budgets;
mod claims;
mod cognito;
mod compat;
mod docs;
mod double_click;
mod events;
mod factors;
mod fairness;
mod faults;
mod gateways;
mod hiding;
mod imported;
mod inputs;
mod invitations;
mod joining;
mod layers;
mod limits;
mod mailer;
mod metadata;
mod model;
mod native;
mod oauth;
mod ownership;
mod pages;
mod passwords;
mod presence;
mod providers;
mod races;
mod released;
mod required_mfa;
mod secrecy;
mod sessions;
mod stored;
mod stored_customising;
mod sweep;
mod templates;
mod tokens;
