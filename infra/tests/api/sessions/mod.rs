//! Sessions and their tokens.

mod lifecycle;
mod token_hook;
mod tokens;
