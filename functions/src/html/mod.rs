//! The building blocks of the account pages and the console. This module has no routes of its own.
//!
//! A handler wraps its request in a [`visit::Visit`], describes the page with a [`layout::Card`] and some
//! [`form::HtmlForm`]s, and shows it. Pages are rendered on the server, from `functions/templates`.

pub mod access;
pub mod cookies;
pub mod double_click;
pub mod errors;
pub mod form;
pub mod labels;
pub mod layout;
pub mod provider_button;
pub mod provider_redirect;
pub mod return_to;
pub mod session;
pub mod visit;
