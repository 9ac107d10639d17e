//! The OAuth token endpoint.

use postern_shared::Result;
use postern_shared::flows::oauth::{self, AuthenticatedClient};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::Call;
use crate::reply::Json;

/// The access token response of RFC 6749.
#[derive(Serialize, JsonSchema)]
pub struct Issued {
    access_token: String,
    token_type: &'static str,
    expires_in: i64,
    #[serde(skip_serializing_if = "String::is_empty")]
    scope: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    refresh_token: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    id_token: Option<String>,
}

pub async fn token(call: &Call, client: AuthenticatedClient, (): ()) -> Result<Json<Issued>> {
    let oauth::Tokens { access_token, expires_in, scope, refresh_token, id_token } =
        oauth::token(&call.cx, &client, &call.oauth_parameters()).await?;
    Ok(Json(Issued { access_token, token_type: "Bearer", expires_in, scope, refresh_token, id_token }))
}
