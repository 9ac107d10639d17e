//! Sessions: opening one, proving one, refreshing it and ending it.

mod authenticate;
mod cap;
mod cognito;
mod issuer;
mod listing;
mod login;
mod logout;
mod no_password;
mod opaque;
pub mod reauthenticate;
mod refresh;
mod session_tokens;
mod token_subject;

pub(crate) use self::authenticate::SessionRecords;
pub use self::authenticate::{authenticate, authenticate_browser, record_mfa_requirement};
pub(crate) use self::issuer::{Challenge, CognitoChallenge, Entry, SessionIssuer};
pub(crate) use self::listing::stored_clients;
pub use self::listing::{list, of, page};
pub use self::login::{Login, log_in};
pub(crate) use self::logout::end;
pub use self::logout::{log_out, log_out_browser, log_out_everywhere, log_out_tokens, revoke};
pub(crate) use self::no_password::offer_password;
pub(crate) use self::refresh::rotate;
pub use self::refresh::{refresh, resume, resume_refresh_token};
pub use self::session_tokens::SessionTokens;
pub(crate) use self::session_tokens::{DraftTokens, IssueReason, draft_tokens};
pub use self::token_subject::{TokenKind, named_by};
pub use crate::flows::caller::Caller;
pub use crate::model::{Method, Session};
