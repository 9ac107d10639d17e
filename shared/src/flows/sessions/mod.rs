//! Sessions: opening one, checking one, refreshing it and ending it.
//!
//! Start with `login.rs`, the sign-in by password. Like every other sign-in method, it hands the factor that the user
//! has passed to the `SessionIssuer`, which returns a [`SignIn`]: a session's tokens, or the step that comes next.

mod authenticate;
mod cap;
mod challenge;
mod cognito;
mod contract_terms;
mod first_factor;
mod issuer;
mod listing;
mod login;
mod logout;
mod no_password;
mod opaque;
pub mod reauthenticate;
mod refresh;
mod session_tokens;
mod sign_in;
mod token_subject;

pub(crate) use self::authenticate::SessionRecords;
pub use self::authenticate::{
    VerifiedAccessToken, authenticate, authenticate_browser, authenticate_verified, record_mfa_requirement,
};
pub(crate) use self::challenge::{Challenge, CognitoChallenge};
pub(crate) use self::first_factor::FirstFactor;
pub(crate) use self::issuer::SessionIssuer;
pub(crate) use self::listing::stored_clients;
pub use self::listing::{list, of, page};
pub use self::login::{Login, log_in};
pub(crate) use self::logout::end;
pub use self::logout::{log_out_browser, log_out_everywhere, log_out_tokens, revoke};
pub(crate) use self::no_password::offer_password;
pub use self::refresh::{Refresh, refresh, refresh_within_limit, resume_refresh_token};
pub(crate) use self::refresh::{draft_again, rotate, unless_expired};
pub use self::session_tokens::SessionTokens;
pub(crate) use self::session_tokens::{DraftTokens, IssueReason, draft_tokens};
pub use self::sign_in::SignIn;
pub use self::token_subject::{TokenKind, TokenSubject, token_subject};
pub use crate::flows::caller::Caller;
pub use crate::model::{Method, Session};
