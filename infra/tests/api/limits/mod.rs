//! Rate limits.

mod fairness;
pub mod floods;
mod lockout;
pub mod rates;
