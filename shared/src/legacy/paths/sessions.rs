//! The released path of [`crate::flows::sessions`].

pub use crate::flows::sessions::{
    Caller, Login, Method, Session, SessionTokens as Grant, TokenKind, authenticate, authenticate_browser, list,
    log_out, log_out_everywhere, named_by, of, page, revoke,
};

use crate::flows::sessions as today;
use crate::legacy::errors::tokens_or_error;
use crate::model::{Password, Result};
use crate::services::Context;

forward! {

    fn refresh(cx: &Context, token: &str) -> Grant;
    fn resume(cx: &Context, page_token: &str) -> Grant;
}

#[deprecated = "use `flows::sessions::log_in`"]
pub async fn log_in(cx: &Context, login: &Login, password: &Password) -> Result<Grant> {
    tokens_or_error(today::log_in(cx, login, password).await)
}

pub mod reauthenticate {
    use crate::flows::sessions::Caller;
    use crate::flows::sessions::reauthenticate as today;
    pub use crate::flows::sessions::reauthenticate::by_code;
    use crate::services::Context;

    forward! {
        fn send_code(cx: &Context, caller: &Caller) -> String;
    }
}
