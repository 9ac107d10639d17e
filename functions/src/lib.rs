//! Postern's Lambda functions. Each module imports only from the rows below its own.
//!
//! | Modules | Are |
//! |---|---|
//! | [`workers`], [`lambda`], `dispatch`, `gateway` | What a binary runs |
//! | [`catalogue`] | The list of all routes. A binary picks out its own at compile time, and links no others |
//! | `endpoints`, `oauth`, `compat`, `console`, `pages` | The routes and their handlers. Knox's verification link shows a page |
//! | `html` | What the pages and the console are built from |
//! | `forms`, `views`, `limits`, `refresh_cookie` | What those share |
//! | `description`, [`route`], `reply`, `call`, `operation` | What a route is, and how it describes itself |
//! | [`function`] | The functions, and what each needs of AWS |

#[macro_use]
pub mod route;

mod call;
pub mod catalogue;
mod compat;
mod console;
mod description;
mod dispatch;
mod endpoints;
mod forms;
pub mod function;
mod gateway;
mod html;
pub mod lambda;
mod legacy;
mod limits;
mod oauth;
mod operation;
mod pages;
mod refresh_cookie;
mod reply;
mod views;
pub mod workers;

pub use function::Function;
pub use lambda::serve;
pub use views::UserView;

/// OpenAPI 3.1, from the route list and the handlers' types.
pub mod openapi {
    pub use crate::catalogue::{apis, document};
    pub use crate::legacy::openapi::*;
    pub use crate::operation::DocumentScope;
}

// Makes Cargo link the functions again when the Makefile's list changes, which it cannot otherwise see.
#[cfg(not(debug_assertions))]
const _: Option<&str> = option_env!("LTO");
