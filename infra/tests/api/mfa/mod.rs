//! Second factors, sign-in without a password, and reauthentication.

mod factors;
pub mod reauthentication;
pub mod required;
