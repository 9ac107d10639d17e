//! The device authorization endpoint (RFC 8628).

use postern_shared::Result;
use postern_shared::flows::oauth::{AuthenticatedClient, device};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::Call;
use crate::reply::Json;

/// The device authorization response of RFC 8628.
#[derive(Serialize, JsonSchema)]
pub struct Begun {
    device_code: String,
    user_code: String,
    verification_uri: String,
    verification_uri_complete: String,
    expires_in: i64,
    interval: i64,
}

pub async fn begin(call: &Call, client: AuthenticatedClient, (): ()) -> Result<Json<Begun>> {
    let device::Codes { device_code, user_code } = device::begin(&call.cx, &client, &call.oauth_parameters()).await?;
    let verification_uri = format!("{}/account/device", call.cx.site_url());
    Ok(Json(Begun {
        verification_uri_complete: format!("{verification_uri}?user_code={user_code}"),
        verification_uri,
        device_code,
        user_code,
        expires_in: device::LIFETIME.num_seconds(),
        interval: device::INTERVAL.num_seconds(),
    }))
}
