//! Postern's Lambda functions.
//!
//! Routes are declared in [`endpoints`], [`compat`] and [`pages`]. Each names the [`Function`] that
//! serves it, and a binary picks out its own at compile time, so it links nothing else.

#[macro_use]
pub mod route;

mod call;
pub mod catalogue;
mod compat;
mod dispatch;
mod endpoints;
mod forms;
pub mod lambda;
pub mod openapi;
mod pages;
mod refresh_cookie;
mod reply;
pub mod workers;

pub use catalogue::Function;
pub use endpoints::UserView;
pub use lambda::serve;
