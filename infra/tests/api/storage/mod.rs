//! What the tables hold, and that each release reads what earlier ones stored.

mod secrecy;
pub mod upgrade;
mod upgrade_customising;
mod upgrade_history;
