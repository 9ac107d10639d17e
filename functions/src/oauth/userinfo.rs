use postern_shared::flows::oauth;
use postern_shared::{Error, Result};
use serde_json::Value;

use crate::call::{Call, OptionalBearer};
use crate::reply::Json;

pub async fn userinfo(call: &Call, OptionalBearer(in_header): OptionalBearer, (): ()) -> Result<Json<Value>> {
    let parameters = call.oauth_parameters();
    // A token is never accepted from the query string, because proxies log URLs.
    let in_form = parameters.optional("access_token")?.filter(|_| call.request.method == http::Method::POST);
    let token = in_header.as_deref().or(in_form).ok_or(Error::TokenMissing)?;
    oauth::userinfo(&call.cx, token).await.map(Json)
}
