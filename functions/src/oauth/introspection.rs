use postern_shared::Result;
use postern_shared::flows::oauth::{self, AuthenticatedClient};
use serde_json::{Value, json};

use crate::call::Call;
use crate::reply::Json;

pub async fn revoke(call: &Call, client: AuthenticatedClient, (): ()) -> Result<Json<Value>> {
    oauth::revoke(&call.cx, &client, &call.oauth_parameters()).await.map(|()| Json(json!({})))
}

pub async fn introspect(call: &Call, client: AuthenticatedClient, (): ()) -> Result<Json<Value>> {
    oauth::introspect(&call.cx, &client, &call.oauth_parameters()).await.map(Json)
}
