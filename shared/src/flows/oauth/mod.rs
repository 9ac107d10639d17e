//! Postern as an OAuth 2.0 authorization server and OpenID provider.
//!
//! A client's access to an account is an ordinary session that is marked with a `Delegation`. So whatever ends a user's
//! sessions ends the client's access too, and its refresh tokens rotate by the same rule.

mod authorize;
mod client_auth;
mod client_credentials;
mod client_session;
pub mod clients;
mod code;
mod consent;
pub mod device;
mod end_session;
mod introspection;
mod metadata_documents;
mod parameters;
mod request;
mod scopes;
mod token;
mod userinfo;

pub use self::authorize::{AuthorizeStep, Decision, authorize, resume};
pub use self::client_auth::{AuthenticatedClient, BasicCredentials};
pub use self::client_credentials::authenticate_admin;
pub use self::consent::{ConsentRequest, connected_apps, withdraw_consent};
pub use self::end_session::LogoutRequest;
pub use self::introspection::{introspect, revoke};
#[doc(hidden)]
pub use self::metadata_documents::assume_document;
pub use self::parameters::Parameters;
pub use self::request::{AuthorizationResponse, ResponseMode, SignInTarget};
pub use self::token::{Tokens, token};
pub use self::userinfo::{CLAIMS, userinfo};
use crate::model::Result;
pub use crate::model::{ADMIN_SCOPE, Consent, GrantType, OauthClient, OauthCode, STANDARD_SCOPES, ScopeAndAudience};
use crate::services::Settings;

/// Checks that the OpenID provider is on. It is off under either of two settings that would make it unsafe, and the
/// error says which and why.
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
