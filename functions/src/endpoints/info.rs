//! The routes that describe the API: its welcome message, its entry points and its OpenAPI document.

use postern_shared::http::fields::ShortText;
use postern_shared::{Error, Result, form};
use schemars::JsonSchema;
use serde::Serialize;
use serde_json::Value;

use super::API;
use crate::call::{Anyone, Call};
use crate::operation::{API_VERSION, DocumentScope};
use crate::reply::Json;

#[derive(Serialize, JsonSchema)]
pub struct Welcome {
    message: String,
    version: &'static str,
    status: &'static str,
}

#[derive(Serialize, JsonSchema)]
pub struct Index {
    message: String,
    version: &'static str,
    endpoints: EntryPoints,
}

#[derive(Serialize, JsonSchema)]
struct EntryPoints {
    auth: &'static str,
    health: &'static str,
}

fn greeting(call: &Call) -> String {
    format!("Welcome to the {} API", call.settings().brand.name)
}

pub async fn welcome(call: &Call, _: Anyone, (): ()) -> Result<Json<Welcome>> {
    Ok(Json(Welcome { message: greeting(call), version: API_VERSION, status: "running" }))
}

pub async fn index(call: &Call, _: Anyone, (): ()) -> Result<Json<Index>> {
    let endpoints = EntryPoints { auth: "/auth", health: "/health" };
    Ok(Json(Index { message: greeting(call), version: API_VERSION, endpoints }))
}

form! {
    /// The name of the one API to describe, if the client does not want all of them.
    pub struct Choice { api: Option<ShortText> }
}

/// Returns the OpenAPI document for the native API and any active compatibility API, or with `?api=` for one of them.
pub async fn description(call: &Call, _: Anyone, choice: Choice) -> Result<Json<Value>> {
    let served = [Some(API.name), call.settings().compat.as_deref()].into_iter().flatten();
    let apis: Vec<_> = served.filter(|name| choice.api.as_deref().is_none_or(|chosen| chosen == *name)).collect();
    if apis.is_empty() {
        return Err(Error::NotFound);
    }
    let describe = call.describe.ok_or(Error::NotFound)?;
    Ok(Json(describe(&DocumentScope::under(call.settings(), &apis, &call.cx.public_url))))
}
