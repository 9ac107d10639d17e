//! Postern's Lambda functions. Each module imports only from the rows below its own.
//!
//! | Modules | Purpose |
//! |---|---|
//! | [`workers`], [`lambda`], `dispatch`, `gateway` | What a binary runs |
//! | [`catalogue`] | The list of all routes. A binary selects its own at compile time, and links no others |
//! | `endpoints`, `oauth`, `compat` | The JSON routes and their handlers |
//! | `console` | The admin console |
//! | `pages` | The account pages and OAuth's pages |
//! | `html` | What the pages and the console are built from |
//! | `forms`, `views`, `limits`, `refresh_cookie` | What the handlers share |
//! | `description`, [`route`], `reply`, `call`, `operation` | What a route is, and how OpenAPI describes it |
//! | [`function`] | The Lambda functions, with the memory and permissions that each needs |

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

/// Generates OpenAPI 3.1 documents from the route list and the handlers' types.
pub mod openapi {
    pub use crate::catalogue::{apis, document};
    pub use crate::legacy::openapi::*;
    pub use crate::operation::DocumentScope;
}

// Makes Cargo relink the functions when the Makefile's `LTO` list changes, which Cargo would not otherwise notice.
#[cfg(not(debug_assertions))]
const _: Option<&str> = option_env!("LTO");
