//! The released names in `postern_shared::http`.

pub use crate::http::ErrorReport as Fault;
