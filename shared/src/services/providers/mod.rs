//! Other identity providers: where they are kept, and our client for them.

mod claims;
mod client;
mod code_flow;
mod endpoints;
mod id_token;
mod presets;
pub(crate) mod registry;
mod secret;

pub(crate) use self::client::ProviderClient;
pub(crate) use self::code_flow::CodeFlowParameters;
