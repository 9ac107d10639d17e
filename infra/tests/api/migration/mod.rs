//! Users who come from another system.

mod cognito;
pub mod imported;
