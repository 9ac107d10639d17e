//! The native API: its contract, and the requests that it meets.

mod bad_input;
mod contract;
mod gateways;
mod inputs;
mod reasons;
