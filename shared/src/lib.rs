//! What Postern's functions have in common, in four layers. Each imports only from those below it.
//!
//! | Layer | Holds |
//! |---|---|
//! | [`http`] | The request, its forms, the response envelope and CORS |
//! | [`flows`] | What a person or a client can do: accounts, sessions, second factors, providers and OAuth |
//! | [`services`] | What the flows work with: the store, tokens, passwords, email, events, rate limits and settings |
//! | [`model`] | Records, values and the [`rules`] that guard accounts, with no I/O |
//!
//! A flow or a service re-exports the values that it takes and returns, so `flows::accounts::User` is [`model::User`].
//!
//! The other modules at this level, such as `sessions` and `store`, are the paths of earlier releases. They come from
//! `legacy`, which you need not read to understand Postern.

pub mod flows;
pub mod http;
mod legacy;
pub mod model;
pub mod services;

pub use self::legacy::paths::*;
pub use self::model::{Error, FieldError, FieldErrors, Policy, Problem, Refusal, Result, Time, policy, rules};
pub use self::services::{App, Client, Clock, Context, Settings};
