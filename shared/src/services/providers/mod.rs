//! Upstream identity providers: how their configuration is stored, and Postern's OAuth and OpenID Connect client for
//! them.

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
