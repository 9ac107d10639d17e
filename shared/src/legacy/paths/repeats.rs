//! The released path of [`crate::services::idempotency`].

pub use crate::services::idempotency::{Deduplicated as Turn, RequestLock as Claim, deduplicate as take_turn};
