//! The OAuth and OpenID Connect endpoints that programs call. The ones that browsers visit are in `pages`.

mod device;
mod introspection;
mod token;
mod userinfo;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::StatusCode;
use http::header::{AUTHORIZATION, WWW_AUTHENTICATE};
use postern_shared::flows::oauth::{AuthenticatedClient, BasicCredentials, OauthCode};
use postern_shared::http::{Response, json_response};
use postern_shared::rules::CredentialKind::{
    AccessToken, AuthorizationCode, ClientRefreshToken, DeviceCode, MachineToken, ThirdPartyToken,
};
use postern_shared::{Error, Policy, Result};
use serde_json::json;

use crate::call::{Authenticate, BodyFormat, Call};
use crate::limits;
use crate::route::{Api, Route, RouteSet};

pub(crate) const API: Api =
    Api { name: "oauth", is_contract: false, policy: Policy::NATIVE, bodies: BodyFormat::JSON, error };

/// These routes are described by the discovery document, and are left out of OpenAPI.
pub(crate) const ROUTE_SET: RouteSet = RouteSet { api: &API, routes: ROUTES, error_schema: None };

macro_rules! endpoint {
    ($function:ident, $method:ident $path:literal, $handler:path) => {
        route!($function, $method $path, $handler, "").without_api_key().limited(limits::OAUTH)
    };
}

#[rustfmt::skip]
const ROUTES: &[Route] = &[
    endpoint!(Token, POST "/oauth2/token", token::token)
        .accepting(&[AuthorizationCode, DeviceCode, ClientRefreshToken]),
    endpoint!(Userinfo, GET "/oauth2/userinfo", userinfo::userinfo).accepting(&[AccessToken, ThirdPartyToken]),
    endpoint!(Userinfo, POST "/oauth2/userinfo", userinfo::userinfo).accepting(&[AccessToken, ThirdPartyToken]),
    endpoint!(Revoke, POST "/oauth2/revoke", introspection::revoke)
        .accepting(&[AccessToken, ThirdPartyToken, MachineToken, ClientRefreshToken]),
    endpoint!(Introspect, POST "/oauth2/introspect", introspection::introspect)
        .accepting(&[AccessToken, ThirdPartyToken, MachineToken, ClientRefreshToken]),
    endpoint!(DeviceAuthorization, POST "/oauth2/device_authorization", device::begin).limited(limits::AUTHORIZE),
];

impl Authenticate for AuthenticatedClient {
    async fn of(call: &Call) -> Result<Self> {
        Self::authenticate(&call.cx, basic_credentials(call)?, &call.oauth_parameters()).await
    }
}

fn basic_credentials(call: &Call) -> Result<Option<BasicCredentials>> {
    let header = call.request.header(AUTHORIZATION).and_then(|header| header.trim().split_once(' '));
    let Some((_, encoded)) = header.filter(|(scheme, _)| scheme.eq_ignore_ascii_case("basic")) else { return Ok(None) };
    let text = BASE64_STANDARD.decode(encoded.trim()).ok().and_then(|bytes| String::from_utf8(bytes).ok());
    let halves = text.as_deref().and_then(|text| text.split_once(':'));
    let (id, secret) = halves.ok_or_else(|| OauthCode::InvalidClient.because("The Basic credentials are malformed"))?;
    // OAuth form-encodes the id and the secret before it joins them.
    let decoded =
        |half: &str| percent_encoding::percent_decode_str(&half.replace('+', " ")).decode_utf8_lossy().into_owned();
    Ok(Some(BasicCredentials { id: decoded(id), secret: decoded(secret) }))
}

/// Formats an error as OAuth specifies. The error code is in the body as well as the header, because an API Gateway
/// REST API renames `WWW-Authenticate`.
fn error(call: &Call, error: &Error) -> Response {
    let code = match (error, error.status()) {
        (Error::Oauth { code, .. }, _) => code.name(),
        (_, StatusCode::UNAUTHORIZED) => "invalid_token",
        (_, StatusCode::TOO_MANY_REQUESTS | StatusCode::SERVICE_UNAVAILABLE) => "temporarily_unavailable",
        (_, status) if status.is_server_error() => "server_error",
        _ => "invalid_request",
    };
    let mut response = json_response(error.status(), &json!({"error": code, "error_description": error.to_string()}));
    let challenge = match code {
        "invalid_client" if call.request.headers.contains_key(AUTHORIZATION) => {
            Some(r#"Basic realm="oauth""#.to_owned())
        }
        "invalid_token" if *error == Error::TokenMissing => Some("Bearer".to_owned()),
        "invalid_token" | "insufficient_scope" => Some(format!(r#"Bearer error="{code}""#)),
        _ => None,
    };
    response.headers_mut().extend(challenge.and_then(|challenge| Some((WWW_AUTHENTICATE, challenge.parse().ok()?))));
    response
}
