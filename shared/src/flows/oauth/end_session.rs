//! A client's request to sign its user out of Postern too (OpenID Connect RP-Initiated Logout).

use super::client_auth::find_client;
use super::request::IdTokenHint;
use super::{Parameters, require_on};
use crate::flows::caller::Caller;
use crate::flows::sessions;
use crate::model::OauthCode::InvalidRequest;
use crate::model::{AuditEvent, Result, SessionRef};
use crate::services::Context;

/// A logout request whose parameters have been checked.
pub struct LogoutRequest {
    hint: Option<IdTokenHint>,
    /// Where the browser goes afterwards: a URL that the client has registered, with the client's `state` added.
    pub onward: Option<String>,
}

impl LogoutRequest {
    pub async fn read(cx: &Context, parameters: &Parameters) -> Result<Self> {
        require_on(&cx.app.settings)?;
        let hint = match parameters.optional("id_token_hint")? {
            Some(token) => Some(IdTokenHint::read(cx, token).await?),
            None => None,
        };
        let (named, hinted) = (parameters.optional("client_id")?, hint.as_ref().map(|hint| hint.client_id.as_str()));
        if named.zip(hinted).is_some_and(|(named, hinted)| named != hinted) {
            return Err(InvalidRequest.because("The id_token_hint is not this client's"));
        }
        // `logout_uri` is Cognito's name for this parameter.
        let wanted = parameters.optional("post_logout_redirect_uri")?.or(parameters.optional("logout_uri")?);
        let Some((uri, client_id)) = wanted.zip(named.or(hinted)) else { return Ok(Self { hint, onward: None }) };
        if !find_client(cx, client_id).await?.is_some_and(|client| client.logs_out_to(uri)) {
            return Err(
                InvalidRequest.because("The post_logout_redirect_uri is not one that this client has registered")
            );
        }
        let state = parameters.optional("state")?.map(|state| {
            let encoded = String::from_iter(url::form_urlencoded::byte_serialize(state.as_bytes()));
            format!("{}state={encoded}", if uri.contains('?') { '&' } else { '?' })
        });
        Ok(Self { hint, onward: Some(format!("{uri}{}", state.unwrap_or_default())) })
    }

    /// Whether the user must confirm the logout. Any site can send a browser here, and only an ID token from the
    /// current sign-in shows that the user wanted it.
    pub fn must_ask(&self, Caller { user, session, .. }: &Caller) -> bool {
        self.hint
            .as_ref()
            .is_none_or(|hint| hint.user_id != user.id || hint.auth_time != session.signed_in_at().timestamp())
    }

    /// Ends the browser's session, and the client's session too if the ID token names one of the same user's. An ID
    /// token can leak through logs and links, so it ends nothing unless the browser is signed in.
    pub async fn carry_out(&self, cx: &Context, caller: Option<&Caller>) -> Result<()> {
        let Some(Caller { user, session, .. }) = caller else { return Ok(()) };
        let client_session_id = self.hint.as_ref().filter(|hint| hint.user_id == user.id).map(|hint| hint.session_id);
        for session_id in client_session_id.into_iter().chain([session.id]) {
            sessions::end(cx, SessionRef { user_id: user.id, session_id }, AuditEvent::LoggedOut).await?;
        }
        Ok(())
    }
}
