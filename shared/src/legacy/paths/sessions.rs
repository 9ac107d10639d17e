//! The released path of [`crate::flows::sessions`].

pub use crate::flows::sessions::{
    Caller, Login, Method, Session, SessionTokens as Grant, TokenKind, authenticate, authenticate_browser, list,
    log_out, log_out_everywhere, named_by, of, page, revoke,
};

use crate::flows::sessions as today;
use crate::model::Password;
use crate::services::Context;

forward! {
    fn log_in(cx: &Context, login: &Login, password: &Password) -> Grant;
    fn refresh(cx: &Context, token: &str) -> Grant;
    fn resume(cx: &Context, page_token: &str) -> Grant;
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
