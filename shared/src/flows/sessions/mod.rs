//! Sessions: opening one, proving one, refreshing it and ending it.

mod authenticate;
mod cap;
mod cognito;
mod grant;
mod listing;
mod login;
mod logout;
mod naming;
mod no_password;
mod opaque;
mod open;
pub mod reauthenticate;
mod refresh;

pub(crate) use self::authenticate::SessionRecords;
pub use self::authenticate::{authenticate, authenticate_browser, record_mfa_requirement};
pub use self::grant::Grant;
pub(crate) use self::grant::{Occasion, Offer, grant};
pub(crate) use self::listing::stored_clients;
pub use self::listing::{list, of, page};
pub use self::login::{Login, log_in};
pub(crate) use self::logout::end;
pub use self::logout::{log_out, log_out_browser, log_out_everywhere, log_out_tokens, revoke};
pub use self::naming::{TokenKind, named_by};
pub(crate) use self::no_password::offer_password;
pub(crate) use self::open::{Challenge, Entry, Opener, Relay};
pub(crate) use self::refresh::rotate;
pub use self::refresh::{refresh, resume, resume_refresh_token};
pub use crate::flows::caller::Caller;
pub use crate::model::{Method, Session};
