//! The names and signatures of earlier releases, as thin forwards to today's code.
//!
//! A program that was written against a release keeps working with every later one. When a public item is renamed, or
//! its signature changes, its released form moves here. Postern's own code uses nothing in this module, and
//! `make check-release` compiles the last release's crates against it.
#![allow(deprecated, reason = "the forwards use one another")]

/// Declares forwards to the functions of the same names in `today`, which the module imports. Each returns its errors
/// in their released form.
macro_rules! forward {
    ($(fn $name:ident($($argument:ident: $kind:ty),*) -> $output:ty;)*) => {$(
        #[deprecated = "use the function of the same name under `postern_shared::flows`"]
        pub async fn $name($($argument: $kind),*) -> $crate::Result<$output> {
            today::$name($($argument),*).await.map_err($crate::legacy::errors::as_released)
        }
    )*};
}

mod context;
mod errors;
pub(crate) mod http;
pub(crate) mod model;
pub(crate) mod paths;
