//! The discovery document, which describes Postern as an OpenID provider and OAuth authorization server.

use postern_shared::Result;
use postern_shared::flows::oauth::{self, CLAIMS, GrantType, STANDARD_SCOPES};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::{Anyone, Call};
use crate::reply::Json;

type StringList = &'static [&'static str];

#[derive(Serialize, JsonSchema)]
pub struct Discovery {
    issuer: String,
    jwks_uri: String,
    response_types_supported: StringList,
    subject_types_supported: StringList,
    id_token_signing_alg_values_supported: StringList,
    /// These fields are absent while the OpenID provider is off. The other fields are enough for a token verifier to
    /// find the keys.
    #[serde(flatten)]
    provider: Option<Provider>,
    /// The reason why the OpenID provider is off. Absent while it is on.
    #[serde(skip_serializing_if = "Option::is_none")]
    notice: Option<String>,
}

#[derive(Serialize, JsonSchema)]
struct Provider {
    authorization_endpoint: String,
    token_endpoint: String,
    userinfo_endpoint: String,
    revocation_endpoint: String,
    introspection_endpoint: String,
    end_session_endpoint: String,
    device_authorization_endpoint: String,
    scopes_supported: StringList,
    claims_supported: StringList,
    grant_types_supported: [&'static str; 4],
    response_modes_supported: StringList,
    prompt_values_supported: StringList,
    code_challenge_methods_supported: StringList,
    token_endpoint_auth_methods_supported: StringList,
    revocation_endpoint_auth_methods_supported: StringList,
    introspection_endpoint_auth_methods_supported: StringList,
    authorization_response_iss_parameter_supported: bool,
    client_id_metadata_document_supported: bool,
    claims_parameter_supported: bool,
    request_parameter_supported: bool,
    request_uri_parameter_supported: bool,
}

const CLIENT_AUTHENTICATION: StringList = &["client_secret_basic", "client_secret_post", "none"];

fn provider(call: &Call) -> Provider {
    let (api, site) = (&call.cx.public_url, call.cx.site_url());
    Provider {
        authorization_endpoint: format!("{site}/oauth2/authorize"),
        token_endpoint: format!("{api}/oauth2/token"),
        userinfo_endpoint: format!("{api}/oauth2/userinfo"),
        revocation_endpoint: format!("{api}/oauth2/revoke"),
        introspection_endpoint: format!("{api}/oauth2/introspect"),
        end_session_endpoint: format!("{site}/logout"),
        device_authorization_endpoint: format!("{api}/oauth2/device_authorization"),
        scopes_supported: &STANDARD_SCOPES,
        claims_supported: &CLAIMS,
        grant_types_supported: GrantType::ALL.map(GrantType::name),
        response_modes_supported: &["query", "fragment", "form_post"],
        prompt_values_supported: &["none", "login", "consent", "select_account", "create"],
        code_challenge_methods_supported: &["S256"],
        token_endpoint_auth_methods_supported: CLIENT_AUTHENTICATION,
        revocation_endpoint_auth_methods_supported: CLIENT_AUTHENTICATION,
        introspection_endpoint_auth_methods_supported: &CLIENT_AUTHENTICATION[..2],
        authorization_response_iss_parameter_supported: true,
        client_id_metadata_document_supported: call.settings().client_metadata_documents,
        claims_parameter_supported: false,
        request_parameter_supported: false,
        request_uri_parameter_supported: false,
    }
}

/// Serves both OpenID Connect Discovery and RFC 8414's metadata, with the same document.
pub async fn discovery(call: &Call, _: Anyone, (): ()) -> Result<Json<Discovery>> {
    let disabled_reason = oauth::require_on(call.settings()).err();
    Ok(Json(Discovery {
        issuer: call.cx.public_url.clone(),
        jwks_uri: format!("{}/.well-known/jwks.json", call.cx.public_url),
        response_types_supported: if disabled_reason.is_some() { &["token"] } else { &["code"] },
        subject_types_supported: &["public"],
        id_token_signing_alg_values_supported: if call.settings().jwt_secret_key.is_some() {
            &["HS256"]
        } else {
            &["RS256"]
        },
        provider: disabled_reason.is_none().then(|| provider(call)),
        notice: disabled_reason.map(|reason| reason.to_string()),
    }))
}
