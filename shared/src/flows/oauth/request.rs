//! Parsing and checking an authorization request.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::client_auth::require_grant;
use super::{Parameters, scopes};
use crate::model::OauthCode::{InvalidRequest, RequestNotSupported, RequestUriNotSupported, UnsupportedResponseType};
use crate::model::{Email, Error, GrantType, OauthClient, Result, ScopeAndAudience, Time};
use crate::services::Context;
use crate::services::tokens::{Expiry, oauth_claims, read_signed};

const LONGEST_NONCE: usize = 512;

#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub enum ResponseMode {
    Query,
    Fragment,
    FormPost,
}

/// Where and how the response is sent to the client. One is made only for a redirect URI that the client has
/// registered.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct ResponseTarget {
    pub redirect_uri: String,
    mode: ResponseMode,
    state: Option<String>,
}

/// The code or error that the browser carries back to the client.
pub struct AuthorizationResponse {
    pub redirect_uri: String,
    pub mode: ResponseMode,
    pub fields: Vec<(&'static str, String)>,
}

impl ResponseTarget {
    pub fn read(client: &OauthClient, parameters: &Parameters) -> Result<Self> {
        let redirect_uri = parameters.required("redirect_uri")?;
        if !client.redirects_to(redirect_uri) {
            return Err(InvalidRequest.because("The redirect_uri is not one that this client has registered"));
        }
        let mode = match parameters.optional("response_mode")? {
            None | Some("query") => ResponseMode::Query,
            Some("fragment") => ResponseMode::Fragment,
            Some("form_post") if redirect_uri.starts_with("http") => ResponseMode::FormPost,
            Some(_) => return Err(InvalidRequest.because("The response_mode must be query, fragment or form_post")),
        };
        Ok(Self {
            redirect_uri: redirect_uri.to_owned(),
            mode,
            state: parameters.optional("state")?.map(str::to_owned),
        })
    }

    /// Makes a response from these fields, and adds `state` and `iss`.
    pub fn response(&self, cx: &Context, mut fields: Vec<(&'static str, String)>) -> AuthorizationResponse {
        fields.extend(self.state.clone().map(|state| ("state", state)));
        fields.push(("iss", cx.public_url.clone()));
        AuthorizationResponse { redirect_uri: self.redirect_uri.clone(), mode: self.mode, fields }
    }

    /// Turns an OAuth error into a response for the client. Any other error is Postern's own fault, so it stays an
    /// `Err` and the client is not told of it.
    pub fn error_response(&self, cx: &Context, error: Error) -> Result<AuthorizationResponse> {
        let Error::Oauth { code, description } = error else { return Err(error) };
        Ok(self.response(cx, vec![("error", code.name().into()), ("error_description", description)]))
    }
}

/// Where someone who must sign in is sent.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub enum SignInTarget {
    SignIn,
    SignUp,
    Provider(String),
}

/// What the `prompt` parameter says about showing pages to the user.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Interaction {
    /// `prompt=none`
    Forbidden,
    AsNeeded,
    /// `prompt=consent`
    AskAgain,
}

/// An authorization request whose parameters have been checked.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct AuthorizationRequest {
    pub client_id: String,
    pub client_name: String,
    pub reply_to: ResponseTarget,
    pub reach: ScopeAndAudience,
    pub nonce: Option<String>,
    pub code_challenge: Option<String>,
    pub interaction: Interaction,
    pub entrance: SignInTarget,
    pub login_hint: Option<Email>,
    /// The user whom `id_token_hint` names.
    pub expected_user: Option<Uuid>,
    /// The greatest acceptable age of the sign-in, in seconds. A `prompt` of `login`, `select_account` or `create`
    /// makes it 0.
    pub max_age: Option<i64>,
    /// The client asked for a recent authentication, with `max_age` or `prompt=login`. By contrast,
    /// `prompt=select_account` asks only for the sign-in form.
    #[serde(default)]
    pub needs_recent_sign_in: bool,
    pub asked_at: Time,
    /// The session that the browser had when the request was made.
    pub earlier_session: Option<Uuid>,
}

impl AuthorizationRequest {
    pub async fn read(
        cx: &Context,
        client: &OauthClient,
        reply_to: ResponseTarget,
        parameters: &Parameters,
    ) -> Result<Self> {
        require_code_flow(client, parameters)?;
        let prompts = Vec::from_iter(parameters.optional("prompt")?.unwrap_or_default().split_ascii_whitespace());
        let interaction = match prompts[..] {
            ["none"] => Interaction::Forbidden,
            _ if prompts.contains(&"none") => return Err(InvalidRequest.because("prompt=none allows no other prompt")),
            _ if prompts.contains(&"consent") => Interaction::AskAgain,
            _ => Interaction::AsNeeded,
        };
        let entrance = match parameters.optional("identity_provider")?.map(str::to_ascii_lowercase) {
            // Clients that were written for Cognito send `cognito` to ask for the ordinary sign-in form.
            Some(name) if name != "cognito" => SignInTarget::Provider(name),
            _ if prompts.contains(&"create") => SignInTarget::SignUp,
            _ => SignInTarget::SignIn,
        };
        let max_age = parameters.optional("max_age")?.map(str::parse::<u32>).transpose();
        let max_age = max_age.map_err(|_| InvalidRequest.because("max_age must be a number of seconds"))?;
        let wants_form = ["login", "select_account", "create"].iter().any(|prompt| prompts.contains(prompt));
        let nonce = parameters.optional("nonce")?;
        if nonce.is_some_and(|nonce| nonce.len() > LONGEST_NONCE) {
            return Err(InvalidRequest.because("nonce is too long"));
        }
        let expected_user = match parameters.optional("id_token_hint")? {
            Some(token) => Some(IdTokenHint::read(cx, token).await?.user_id),
            None => None,
        };
        Ok(Self {
            client_id: client.id.clone(),
            client_name: client.name.clone(),
            reply_to,
            reach: scopes::for_user(cx, client, parameters)?,
            nonce: nonce.map(str::to_owned),
            code_challenge: code_challenge(client, parameters)?,
            interaction,
            entrance,
            login_hint: parameters.optional("login_hint")?.and_then(|hint| Email::parse(hint).ok()),
            expected_user,
            max_age: if wants_form { Some(0) } else { max_age.map(i64::from) },
            needs_recent_sign_in: max_age.is_some() || prompts.contains(&"login"),
            asked_at: cx.now(),
            earlier_session: None,
        })
    }
}

fn require_code_flow(client: &OauthClient, parameters: &Parameters) -> Result<()> {
    for (name, code) in [("request", RequestNotSupported), ("request_uri", RequestUriNotSupported)] {
        if parameters.all(name).next().is_some() {
            return Err(code.because("Send the parameters themselves, and no request object"));
        }
    }
    if parameters.required("response_type")? != "code" {
        return Err(UnsupportedResponseType.because("The response_type must be code"));
    }
    require_grant(client, GrantType::AuthorizationCode)
}

fn code_challenge(client: &OauthClient, parameters: &Parameters) -> Result<Option<String>> {
    let is_digest = |challenge: &str| BASE64_URL_SAFE_NO_PAD.decode(challenge).is_ok_and(|bytes| bytes.len() == 32);
    match (parameters.optional("code_challenge")?, parameters.optional("code_challenge_method")?) {
        (None, None) if !client.requires_pkce => Ok(None),
        (Some(challenge), Some("S256")) if is_digest(challenge) => Ok(Some(challenge.to_owned())),
        _ => Err(InvalidRequest
            .because("PKCE is required: a code_challenge of 43 characters, and code_challenge_method=S256")),
    }
}

/// The claims of an ID token that Postern issued, which may have expired.
#[derive(Deserialize)]
pub(super) struct IdTokenHint {
    #[serde(rename = "sub")]
    pub user_id: Uuid,
    #[serde(rename = "sid")]
    pub session_id: Uuid,
    #[serde(rename = "aud")]
    pub client_id: String,
    pub auth_time: i64,
}

impl IdTokenHint {
    pub async fn read(cx: &Context, token: &str) -> Result<Self> {
        let refusal = || InvalidRequest.because("The id_token_hint is not one of our ID tokens");
        match read_signed(cx, token, Expiry::Ignore).await {
            Ok(claims) if claims["type"] == oauth_claims::ID => Self::deserialize(claims).map_err(|_| refusal()),
            Ok(_) | Err(Error::InvalidToken) => Err(refusal()),
            Err(error) => Err(error),
        }
    }
}
