//! What Postern's functions have in common, in four layers. Each imports only from those below it.
//!
//! | Layer | Holds |
//! |---|---|
//! | [`http`] | The request, its forms, the envelope and CORS |
//! | `flows` | [`accounts`], [`sessions`], [`factors`], [`identities`], [`oauth`]: what a person or a client can do |
//! | `services` | [`store`], [`tokens`], [`passwords`], [`mail`], [`events`], [`limits`], [`vault`], [`settings`] |
//! | [`model`] | Records, values and the [`rules`] that guard accounts, with no I/O |
//!
//! Other crates name a flow or a service without its layer. Each of those modules also re-exports the
//! values that it takes and returns, so `accounts::User` is [`model::User`].

mod flows;
pub mod http;
pub mod model;
mod services;

pub use self::flows::{accounts, factors, identities, oauth, sessions};
pub use self::model::{Error, FieldError, FieldErrors, Policy, Problem, Result, Time, policy, rules};
pub use self::services::{
    Admission, App, Client, Clock, Context, Settings, aws, events, limits, mail, passwords, repeats, secrets, settings,
    store, tokens, vault,
};
