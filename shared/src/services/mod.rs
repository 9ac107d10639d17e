//! The services that flows use. They are listed here from the lowest up: each module imports only those before it.
//!
//! [`clock`], [`settings`], [`aws`], [`secrets`], [`vault`], [`hashing`], [`store`], [`key_ring`] and
//! [`document_cache`] are built once and held by the [`App`]. [`audit`], [`limits`], [`idempotency`], [`outbound`],
//! [`passwords`], [`tokens`], [`tombstones`], [`outbox`], [`mail`], [`webhooks`], [`events`], [`hooks`], [`cognito`]
//! and [`providers`] act for one request, whose [`Context`] holds the app.

mod app;
mod audit;
pub mod aws;
mod breaches;
mod clock;
pub(crate) mod cognito;
mod context;
mod document_cache;
pub mod events;
pub(crate) mod hashing;
pub(crate) mod hooks;
pub mod idempotency;
pub(crate) mod key_ring;
pub mod limits;
mod local_counts;
pub mod mail;
pub(crate) mod outbound;
pub(crate) mod outbox;
pub mod passwords;
pub(crate) mod providers;
mod public_hosts;
pub mod secrets;
pub mod settings;
pub mod store;
pub mod tokens;
pub(crate) mod tombstones;
pub mod vault;
mod webhooks;

pub use self::app::App;
pub use self::clock::Clock;
pub use self::context::{Client, Context, LimitCheck};
pub use self::settings::Settings;
