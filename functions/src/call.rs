//! What a handler is given: the request with its context, and the identity of whoever sent it.

use std::sync::OnceLock;

use http::Method;
use postern_shared::flows::accounts::admin::Authority;
use postern_shared::flows::oauth;
use postern_shared::flows::sessions::{self, Caller, TokenKind, VerifiedAccessToken};
use postern_shared::http::Request;
use postern_shared::http::form::Form;
use postern_shared::rules::CredentialKind::{self, AccessToken, KnoxToken, MachineToken};
use postern_shared::services::limits::Rate;
use postern_shared::{Context, Error, Result, Settings};
use serde_json::{Map, Value};
use uuid::Uuid;

use crate::function::Function;
use crate::operation::{DocumentScope, TokenRequirement};

/// The kinds of request body that an API accepts, and how to parse them.
#[derive(Clone, Copy)]
pub(crate) struct BodyFormat {
    pub media_types: &'static [&'static str],
    /// Parses the body into its fields. Returns `None` if the body is empty.
    pub read: fn(&Request) -> Result<Option<Fields>>,
}

impl BodyFormat {
    pub const JSON: Self = Self { media_types: &["application/json"], read: Request::json };
}

type Fields = Map<String, Value>;

/// One request, with all that its handler needs to answer it.
pub(crate) struct Call {
    pub cx: Context,
    pub request: Request,
    pub bodies: BodyFormat,
    pub function: Function,
    /// Builds an OpenAPI document. That needs every route, so this is set only in the function that serves the
    /// document.
    pub describe: Option<fn(&DocumentScope) -> Value>,
    /// The names and values of the path parameters.
    pub parameters: Vec<(&'static str, String)>,
    /// The access token in the `Authorization` header, if it has already been verified for the rate limit.
    pub access_token: Option<VerifiedAccessToken>,
    /// The route's rate limit, if the handler is to count it in the session that it refreshes.
    pub session_limit: Option<Rate>,
    /// A cache for [`Self::page_fields`].
    pub posted: OnceLock<Fields>,
}

impl Call {
    pub fn settings(&self) -> &Settings {
        &self.cx.app.settings
    }

    /// Authenticates the request in the way that `W` requires.
    pub async fn identity<W: Authenticate>(&self) -> Result<W> {
        W::of(self).await
    }

    /// Reads a form from the query of a GET, and otherwise from the body.
    pub fn form<F: Form>(&self) -> Result<F> {
        self.form_from(&Anyone)
    }

    /// Reads a form as [`Self::form`] does, for a known sender. A signed-in user may be allowed to omit their password.
    pub fn form_from<F: Form>(&self, sender: &impl Authenticate) -> Result<F> {
        let parse = |fields: Option<&Fields>| match sender.caller() {
            Some(caller) => F::parse_for(caller, fields, &self.cx),
            None => F::parse(fields, &self.cx),
        };
        if !F::IS_READ || matches!(self.request.method, Method::GET | Method::HEAD) {
            return parse(Some(&self.request.query));
        }
        match (self.bodies.read)(&self.request) {
            // axios sends `null` for `post(url, null)`. It is accepted wherever an empty body would be.
            Err(malformed) if self.request.bare_body() == b"null" => parse(None).map_err(|_| malformed),
            fields => parse(fields?.as_ref()),
        }
    }

    /// Returns the fields that a browser sent to a page: the form body of a POST, and otherwise the query.
    pub fn page_fields(&self) -> &Fields {
        if self.request.method != Method::POST {
            return &self.request.query;
        }
        self.posted.get_or_init(|| {
            let mut fields = self.request.form_fields();
            // The passkey script posts the WebAuthn credential as JSON text.
            if let Some(credential) = fields.get_mut("credential") {
                *credential = credential.as_str().and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
            }
            fields
        })
    }

    /// Returns the parameters of an OAuth request: the form body of a POST, and otherwise the query.
    pub fn oauth_parameters(&self) -> oauth::Parameters {
        match self.request.method {
            Method::POST => url::form_urlencoded::parse(&self.request.body).into_owned().collect(),
            _ => self.request.query_pairs.iter().cloned().collect(),
        }
    }

    /// Returns a path parameter, or an empty string if the route has none of that name.
    pub fn parameter(&self, name: &str) -> &str {
        self.parameters.iter().find(|(parameter, _)| *parameter == name).map_or("", |(_, value)| value)
    }

    pub fn uuid_parameter(&self, name: &str) -> Result<Uuid> {
        self.parameter(name).parse().map_err(|_| Error::NotFound)
    }

    /// Returns the token in the `Authorization` header, unverified.
    pub fn token(&self) -> Result<&str> {
        self.request.token().ok_or(Error::TokenMissing)
    }
}

/// The token that a handler will act on. The route's rate limits are counted against this token's session or user.
pub(crate) struct RateLimitToken {
    pub kind: TokenKind,
    pub token: Option<String>,
    /// Whether the request relies on a cookie. No contract specifies limits for such a request, so it is always counted
    /// as in `fair` mode.
    pub is_cookie: bool,
}

impl RateLimitToken {
    pub fn in_header(call: &Call) -> Self {
        Self { kind: TokenKind::Bearer, token: call.request.token().map(str::to_owned), is_cookie: false }
    }

    pub fn refresh(token: Option<impl Into<String>>) -> Self {
        Self { kind: TokenKind::Refresh, token: token.map(Into::into), is_cookie: false }
    }
}

/// Says who may call a handler, and authenticates them. This happens before the handler's form is parsed.
pub(crate) trait Authenticate: Sized {
    /// Whether OpenAPI shows the route as needing a token.
    const TOKEN: TokenRequirement = TokenRequirement::Required;
    /// The kinds of credential that can identify the caller.
    const ACCEPTS: &[CredentialKind] = &[];

    async fn of(call: &Call) -> Result<Self>;

    /// The signed-in user whose own password the route's form may ask for.
    fn caller(&self) -> Option<&Caller> {
        None
    }
}

/// The caller of a public route. Any `Authorization` header is ignored.
pub(crate) struct Anyone;

impl Authenticate for Anyone {
    const TOKEN: TokenRequirement = TokenRequirement::None;

    async fn of(_: &Call) -> Result<Self> {
        Ok(Self)
    }
}

/// The token in the `Authorization` header, if any. It has not been verified: the flow must do that itself.
pub(crate) struct OptionalBearer(pub Option<String>);

impl Authenticate for OptionalBearer {
    const TOKEN: TokenRequirement = TokenRequirement::Optional;

    async fn of(call: &Call) -> Result<Self> {
        Ok(Self(call.request.token().map(str::to_owned)))
    }
}

impl Authenticate for Caller {
    const ACCEPTS: &[CredentialKind] = &[AccessToken, KnoxToken];

    async fn of(call: &Call) -> Result<Self> {
        match &call.access_token {
            Some(verified) => sessions::authenticate_verified(&call.cx, verified).await,
            None => sessions::authenticate(&call.cx, call.token()?).await,
        }
    }

    fn caller(&self) -> Option<&Caller> {
        Some(self)
    }
}

/// The caller of an admin route: a user with the admin role or, if `None`, a machine client with the admin scope.
pub(crate) struct Admin(Option<Caller>);

impl Admin {
    pub fn authority(&self) -> Authority<'_> {
        self.0.as_ref().map_or(Authority::Machine, Authority::Person)
    }
}

impl Authenticate for Admin {
    const ACCEPTS: &[CredentialKind] = &[AccessToken, KnoxToken, MachineToken];

    async fn of(call: &Call) -> Result<Self> {
        oauth::authenticate_admin(&call.cx, call.token()?).await.map(Self)
    }
}
