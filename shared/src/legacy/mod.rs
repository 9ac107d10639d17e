//! The names and signatures of earlier releases, as thin forwards to today's code.
//!
//! A program that was written against a release keeps working with every later one. When a public item is renamed, or
//! its signature changes, its released form moves here. Postern's own code uses nothing in this module, and
//! `make check-release` compiles the last release's crates against it.
#![allow(deprecated, reason = "the forwards use one another")]

pub(crate) mod http;
pub(crate) mod model;
pub(crate) mod paths;
