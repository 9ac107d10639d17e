//! Other identity providers: where they are kept, and our client for them.

mod client;
mod endpoints;
mod outbound;
mod presets;
pub(crate) mod registry;
mod secret;

pub(crate) use self::client::Client;
