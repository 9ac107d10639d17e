//! CORS and origin checks, which decide which other sites' scripts may call the API.

use http::header::{
    ACCESS_CONTROL_ALLOW_CREDENTIALS, ACCESS_CONTROL_ALLOW_HEADERS, ACCESS_CONTROL_ALLOW_METHODS,
    ACCESS_CONTROL_ALLOW_ORIGIN, ACCESS_CONTROL_EXPOSE_HEADERS, ACCESS_CONTROL_MAX_AGE, ACCESS_CONTROL_REQUEST_HEADERS,
    ORIGIN, VARY,
};
use http::{HeaderMap, HeaderValue, Method};

use super::Request;
use crate::model::{Error, Result};
use crate::services::{Context, Settings};

pub fn add_headers(settings: &Settings, request: &Request, headers: &mut HeaderMap) {
    add(settings, settings.cors_origins.iter().any(|allowed| allowed == "*"), request, headers);
}

/// [`add_headers`] for a route that every origin may call.
pub fn add_open_headers(settings: &Settings, request: &Request, headers: &mut HeaderMap) {
    add(settings, true, request, headers);
}

fn add(settings: &Settings, allows_any_origin: bool, request: &Request, headers: &mut HeaderMap) {
    let fixed = HeaderValue::from_static;
    headers.append(VARY, fixed("Origin"));
    let Some(origin) = request.headers.get(ORIGIN) else { return };
    if settings.cors_origins.iter().any(|allowed| allowed == origin) {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, origin.clone());
        headers.insert(ACCESS_CONTROL_ALLOW_CREDENTIALS, fixed("true"));
    } else if allows_any_origin {
        headers.insert(ACCESS_CONTROL_ALLOW_ORIGIN, fixed("*"));
    } else {
        return;
    }
    if request.method == Method::OPTIONS {
        let asked = request.headers.get(ACCESS_CONTROL_REQUEST_HEADERS).cloned();
        headers.insert(ACCESS_CONTROL_ALLOW_HEADERS, asked.unwrap_or(fixed("Authorization, Content-Type, X-Api-Key")));
        headers.insert(ACCESS_CONTROL_ALLOW_METHODS, fixed("GET, POST, PATCH, DELETE, OPTIONS"));
        headers.insert(ACCESS_CONTROL_MAX_AGE, fixed("7200"));
    } else {
        let exposed =
            "X-RateLimit-Limit, X-RateLimit-Remaining, X-RateLimit-Reset, Retry-After, X-Request-Id, WWW-Authenticate";
        headers.insert(ACCESS_CONTROL_EXPOSE_HEADERS, fixed(exposed));
    }
}

/// Refuses a request from an unknown origin, to protect routes that set or read a cookie from cross-site request
/// forgery. Browsers send `Origin` with every POST, so a request without that header is not forged.
pub fn require_known_origin(cx: &Context, request: &Request) -> Result<()> {
    let Some(origin) = request.headers.get(ORIGIN) else { return Ok(()) };
    let own = [cx.public_url.clone(), cx.site_url()].map(|url| url::Url::parse(&url));
    let own: Vec<_> = own.iter().flatten().map(|url| url.origin().ascii_serialization()).collect();
    if cx.app.settings.cors_origins.iter().chain(&own).any(|known| known == origin) {
        Ok(())
    } else {
        Err(Error::OriginRefused)
    }
}
