//! The released path of [`crate::flows::oauth`].

use crate::flows::oauth as today;
pub use crate::flows::oauth::{
    ADMIN_SCOPE, AuthenticatedClient as Requester, AuthorizationResponse as Answer, AuthorizeStep as Step,
    BasicCredentials as Basic, CLAIMS, Consent, ConsentRequest as Question, Decision, GrantType,
    LogoutRequest as SignOut, OauthClient, OauthCode, Parameters, ResponseMode, STANDARD_SCOPES,
    ScopeAndAudience as Reach, SignInTarget as Entrance, Tokens, assume_document, authorize, clients, connected_apps,
    device, introspect, require_on, resume, revoke, userinfo, withdraw_consent,
};
use crate::legacy::context::noting_caller;
use crate::model::Result;
use crate::services::Context;

forward! {
    fn token(cx: &Context, client: &Requester, parameters: &Parameters) -> Tokens;
}

#[deprecated = "use `flows::oauth::authenticate_admin`"]
pub async fn require_admin(cx: &Context, token: &str) -> Result<()> {
    if let Some(admin) = today::authenticate_admin(cx, token).await? {
        noting_caller(cx, Ok(admin))?;
    }
    Ok(())
}
