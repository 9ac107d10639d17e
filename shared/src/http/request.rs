//! An HTTP request, independent of how Lambda delivered it.

use std::net::{IpAddr, SocketAddr};

use http::header::{AUTHORIZATION, AsHeaderName, USER_AGENT};
use http::{HeaderMap, HeaderValue, Method};
use secrecy::ExposeSecret;
use serde_json::{Map, Value};

use crate::model::{Error, Result, json};
use crate::services::{Client, Settings, vault};

pub const LARGEST_BODY: usize = 64 * 1024;

const PROXY_SECRET_HEADER: &str = "x-proxy-secret";

pub struct Request {
    pub id: String,
    pub method: Method,
    /// The path within the API, with no stage, base path or trailing slash.
    pub path: String,
    pub trailing_slash: bool,
    pub query: Map<String, Value>,
    /// The query as a list, which keeps every value of a repeated name.
    pub query_pairs: Vec<(String, String)>,
    pub headers: HeaderMap,
    pub body: Vec<u8>,
    /// The TCP peer, as API Gateway saw it.
    pub source_ip: Option<IpAddr>,
}

/// Returns the credential in an `Authorization` header. The scheme may be `Bearer`, or `Token` as Knox has it.
pub fn token_in(authorization: &str) -> Option<&str> {
    let (scheme, token) = authorization.trim().split_once(' ')?;
    ["bearer", "token"].iter().any(|known| scheme.eq_ignore_ascii_case(known)).then_some(token.trim())
}

impl Request {
    pub fn header(&self, name: impl AsHeaderName) -> Option<&str> {
        self.headers.get(name)?.to_str().ok()
    }

    pub fn token(&self) -> Option<&str> {
        token_in(self.header(AUTHORIZATION)?)
    }

    pub fn client(&self, settings: &Settings) -> Client {
        let header = settings.trusted_ip_header.as_ref().filter(|_| self.came_through_proxy(settings));
        let forwarded = header.and_then(|name| self.forwarded_ip(name));
        Client {
            ip: forwarded.or(self.source_ip),
            user_agent: self.header(USER_AGENT).map(|agent| agent.chars().take(200).collect()),
            request_id: self.id.clone(),
        }
    }

    /// Whether the request carries the trusted proxy's secret. If no secret is set there is no way to tell, and every
    /// request is trusted.
    fn came_through_proxy(&self, settings: &Settings) -> bool {
        let Some(secret) = &settings.trusted_proxy_secret else { return true };
        let is_right = |sent: &HeaderValue| vault::same(sent.as_bytes(), secret.expose_secret().trim().as_bytes());
        self.headers.get_all(PROXY_SECRET_HEADER).iter().any(is_right)
    }

    /// Returns the last IP address in the header, which the operator's proxy wrote. The client can choose anything to
    /// the left of it. API Gateway appends the proxy's own IP address to `X-Forwarded-For`, so that entry is skipped.
    fn forwarded_ip(&self, name: &http::HeaderName) -> Option<IpAddr> {
        let line = self.headers.get_all(name).iter().next_back()?.to_str().ok()?;
        if name == "cloudfront-viewer-address" {
            // This header always has a port, and has no brackets around an IPv6 address.
            return line.rsplit_once(':')?.0.trim_matches(['[', ']']).parse().ok();
        }
        let parse =
            |entry: &str| entry.parse().ok().or_else(|| entry.parse::<SocketAddr>().ok().map(|socket| socket.ip()));
        let mut entries = line.rsplit(',').map(|entry| parse(entry.trim())).peekable();
        entries.next_if_eq(&self.source_ip);
        entries.next()?
    }

    /// The body, without any byte order mark or surrounding white space.
    pub fn bare_body(&self) -> &[u8] {
        self.body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&self.body).trim_ascii()
    }

    /// The body's JSON object, whatever `Content-Type` says. `None` if there is no body.
    pub fn json(&self) -> Result<Option<Map<String, Value>>> {
        let body = self.bare_body();
        if body.is_empty() {
            return Ok(None);
        }
        match json::parse(body) {
            Ok(Value::Object(object)) => Ok(Some(object)),
            Ok(_) => Err(Error::MalformedBody("The request body must be a JSON object".into())),
            Err(error) => Err(Error::MalformedBody(format!("The request body is not valid JSON: {error}"))),
        }
    }

    /// Parses the body as a URL-encoded form, which is what a browser posts.
    pub fn form_fields(&self) -> Map<String, Value> {
        url::form_urlencoded::parse(&self.body)
            .map(|(name, value)| (name.into_owned(), value.into_owned().into()))
            .collect()
    }
}
