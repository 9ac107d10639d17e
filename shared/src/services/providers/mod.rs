//! Other identity providers: where they are kept, and our client for them.

mod claims;
mod client;
mod endpoints;
mod id_token;
mod outbound;
mod presets;
pub(crate) mod registry;
mod secret;

pub(crate) use self::client::Client;
pub use self::outbound::PATIENCE;
