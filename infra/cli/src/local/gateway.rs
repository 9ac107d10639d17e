//! Stands in for API Gateway: each request becomes a proxy event for the function that owns its path.

use std::collections::HashMap;
use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use axum::Router;
use axum::body::Body;
use axum::extract::{ConnectInfo, Request};
use axum::response::{IntoResponse, Response};
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use futures_util::StreamExt;
use http::StatusCode;
use http::request::Parts;
use postern_functions::catalogue::CATCH_ALL;
use postern_functions::route::{match_path, without_trailing_slash};
use postern_functions::{Function, catalogue, lambda};
use postern_shared::App;
use postern_shared::http::LARGEST_BODY;
use serde_json::{Value, json};
use uuid::Uuid;

use super::LocalMailer;
use crate::http_api::{self, Gateway};

/// API Gateway's own limit on a body. Anything beyond it is never read.
const LARGEST_UPLOAD: usize = 10 * 1024 * 1024;
const LONGEST_URL: usize = 10_240;

pub(super) fn router(app: Arc<App>, mail: Arc<LocalMailer>, gateway: Gateway) -> Router {
    let http_paths = Arc::new(http_api::paths());
    let functions: Arc<HashMap<_, _>> =
        Arc::new(Function::ALL.iter().map(|function| (*function, function.served())).collect());
    Router::new().fallback(async move |ConnectInfo(peer): ConnectInfo<SocketAddr>, request: Request| -> Response {
        let (parts, body) = request.into_parts();
        if parts.uri.to_string().len() > LONGEST_URL {
            return StatusCode::URI_TOO_LONG.into_response();
        }
        let (path, body) = (parts.uri.path(), read(body).await);
        let (function, event) = match gateway {
            Gateway::Rest => {
                let resource = resolve(path);
                (resource.function, event_for(&resource, &parts, &body, peer.ip()))
            }
            Gateway::Http => {
                let route = http_api::resolve(&http_paths, path);
                let key = route.map_or("$default".into(), |(pattern, _)| format!("ANY {pattern}"));
                let function = route.map_or(CATCH_ALL.function, |(_, path)| path.function);
                (function, http_api_event(&key, &parts, &body, peer.ip()))
            }
        };
        let Ok(event) = lambda::read_event(&event.to_string()) else {
            return StatusCode::BAD_REQUEST.into_response();
        };
        let response = lambda::handle(&app, &functions[&function], "local", event).await;
        if parts.method != http::Method::GET {
            mail.wake();
        }
        response.into_response()
    })
}

/// Keeps just enough of an oversized body for the function to refuse it.
async fn read(body: Body) -> Vec<u8> {
    let (mut chunks, mut kept, mut seen) = (body.into_data_stream(), Vec::new(), 0);
    while let Some(Ok(chunk)) = chunks.next().await.filter(|_| seen <= LARGEST_UPLOAD) {
        seen += chunk.len();
        kept.extend(chunk.iter().take((LARGEST_BODY + 1).saturating_sub(kept.len())));
    }
    kept
}

/// The REST API resource that a path matches, with the values of its path parameters.
pub struct Resource {
    pub function: Function,
    pattern: &'static str,
    parameters: Vec<(&'static str, String)>,
}

pub fn resolve(path: &str) -> Resource {
    let path = without_trailing_slash(path);
    let found = catalogue::routes().filter_map(|route| {
        let pattern = route.resource();
        match_path(pattern, path).map(|parameters| Resource { function: route.endpoint.function, pattern, parameters })
    });
    // A literal path segment wins over a parameter.
    let found = found.min_by_key(|resource| resource.parameters.len());
    let rest = || vec![("proxy", path.strip_prefix('/').unwrap_or(path).to_owned())];
    found.unwrap_or_else(|| Resource { function: CATCH_ALL.function, pattern: CATCH_ALL.resource, parameters: rest() })
}

/// The event that a REST API would send for this request.
pub fn proxy_event(request: &Parts, body: &[u8], peer: IpAddr) -> Value {
    event_for(&resolve(request.uri.path()), request, body, peer)
}

fn event_for(Resource { pattern, parameters, .. }: &Resource, request: &Parts, body: &[u8], peer: IpAddr) -> Value {
    let mut query = HashMap::<_, Vec<_>>::new();
    for (name, value) in url::form_urlencoded::parse(request.uri.query().unwrap_or_default().as_bytes()) {
        query.entry(name).or_default().push(value);
    }
    let text = std::str::from_utf8(body).ok();
    json!({
        "resource": pattern,
        "path": path_of(request),
        "httpMethod": request.method.as_str(),
        "multiValueHeaders": headers_of(request, peer),
        "multiValueQueryStringParameters": query,
        "pathParameters": parameters.iter().cloned().collect::<HashMap<_, _>>(),
        "requestContext": {
            "apiId": "local",
            "stage": "local",
            "requestId": Uuid::new_v4(),
            "resourcePath": pattern,
            "httpMethod": request.method.as_str(),
            "identity": {"sourceIp": peer},
        },
        "isBase64Encoded": text.is_none(),
        "body": text.map_or_else(|| BASE64_STANDARD.encode(body), str::to_owned),
    })
}

/// The event that an HTTP API would send, in payload format 2.0. Repeated headers are joined, and cookies have a field
/// of their own.
pub fn http_api_event(route_key: &str, request: &Parts, body: &[u8], peer: IpAddr) -> Value {
    let mut headers = headers_of(request, peer);
    let cookies = headers.remove("cookie").unwrap_or_default();
    let cookies: Vec<_> = cookies.iter().flat_map(|line| line.split(';')).map(str::trim).collect();
    json!({
        "version": "2.0",
        "routeKey": route_key,
        "rawPath": path_of(request),
        "rawQueryString": request.uri.query().unwrap_or_default(),
        "cookies": cookies,
        "headers": headers.iter().map(|(name, values)| (name, values.join(","))).collect::<HashMap<_, _>>(),
        "requestContext": {
            "apiId": "local",
            "stage": "$default",
            "routeKey": route_key,
            "requestId": Uuid::new_v4(),
            "timeEpoch": 0,
            "http": {"method": request.method.as_str(), "path": path_of(request), "sourceIp": peer},
        },
        "isBase64Encoded": true,
        "body": BASE64_STANDARD.encode(body),
    })
}

fn path_of(request: &Parts) -> &str {
    Some(request.uri.path()).filter(|path| path.starts_with('/')).unwrap_or("/")
}

fn headers_of(request: &Parts, peer: IpAddr) -> HashMap<&str, Vec<String>> {
    let mut headers = HashMap::<_, Vec<_>>::new();
    for (name, value) in &request.headers {
        headers.entry(name.as_str()).or_default().push(String::from_utf8_lossy(value.as_bytes()).into_owned());
    }
    // The real gateway sets these headers too, so that the client never controls them.
    headers.insert("host", vec!["localhost".into()]);
    headers.insert("x-forwarded-proto", vec!["http".into()]);
    let forwarded = headers.remove("x-forwarded-for").into_iter().flatten().chain([peer.to_string()]);
    headers.insert("x-forwarded-for", vec![forwarded.collect::<Vec<_>>().join(", ")]);
    headers
}
