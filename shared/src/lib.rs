//! What Postern's functions have in common.
//!
//! A request moves one way: endpoint → flow ([`accounts`], [`sessions`], [`factors`]) → [`store`].
//! Flows know nothing of HTTP or of contracts. They take a [`Context`], whose [`Policy`] holds the
//! few things that contracts disagree on.

pub mod accounts;
mod app;
pub mod aws;
mod clock;
mod context;
mod error;
pub mod factors;
pub mod http;
pub mod limits;
pub mod mail;
pub mod passwords;
pub mod policy;
pub mod sessions;
pub mod settings;
pub mod store;
pub mod tokens;
pub mod vault;

pub use app::App;
pub use clock::{Clock, Time};
pub use context::{Admission, Client, Context};
pub use error::{Error, FieldError, FieldErrors, Problem, Result};
pub use policy::Policy;
pub use settings::Settings;
