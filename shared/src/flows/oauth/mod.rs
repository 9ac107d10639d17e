//! Being an OAuth and OpenID provider.
//!
//! A client's access is a session like any other, marked with a `Delegation`. So whatever ends a user's sessions ends
//! it too, and its refresh tokens rotate by the same rule.

mod authorization;
mod authorize;
pub mod clients;
mod code;
mod consent;
mod delegation;
pub mod device;
mod end_session;
mod inspection;
mod machine;
mod parameters;
mod reach;
mod requester;
mod self_described;
mod token;
mod userinfo;

pub use self::authorization::{Answer, Entrance, ResponseMode};
pub use self::authorize::{Decision, Step, authorize, resume};
pub use self::consent::{Question, connected_apps, withdraw_consent};
pub use self::end_session::SignOut;
pub use self::inspection::{introspect, revoke};
pub use self::machine::{authenticate_admin, require_admin};
pub use self::parameters::Parameters;
pub use self::requester::{Basic, Requester};
#[doc(hidden)]
pub use self::self_described::assume_document;
pub use self::token::{Tokens, token};
pub use self::userinfo::{CLAIMS, userinfo};
use crate::model::Result;
pub use crate::model::{ADMIN_SCOPE, Consent, GrantType, OauthClient, OauthCode, Reach, STANDARD_SCOPES};
use crate::services::Settings;

/// Two settings would make it unsafe. The error says which, and why.
pub fn require_on(settings: &Settings) -> Result<()> {
    let reason = if settings.jwt_secret_key.is_some() {
        "JWT_SECRET_KEY is set, and a client that could verify tokens under it could also forge them"
    } else if settings.audience().is_none() {
        "JWT_AUDIENCE is none, and a verifier that checks no audience would take any client's token for a login's"
    } else {
        return Ok(());
    };
    Err(OauthCode::InvalidRequest.because(format!("The OpenID provider is off: {reason}")))
}
