//! The released path of [`crate::flows::sessions`].

pub use crate::flows::sessions::{
    Caller, Login, Method, Session, SessionTokens as Grant, TokenKind, authenticate, authenticate_browser, list,
    log_in, log_out, log_out_everywhere, named_by, of, page, reauthenticate, refresh, resume, revoke,
};
