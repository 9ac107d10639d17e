//! Requests, and what tests assert about replies.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::sync::atomic::{AtomicU32, Ordering};

use axum::body::{Body, to_bytes};
use axum::extract::ConnectInfo;
use http::HeaderMap;
use postern::local::gateway;
use serde_json::{Value, json};
use tower::ServiceExt;

use super::{Stack, wire};

/// Each comes from an address of its own unless told otherwise, so limits are on but out of the way.
#[derive(Clone, Debug)]
pub struct Request {
    pub method: &'static str,
    pub path: String,
    pub headers: Vec<(&'static str, String)>,
    body: Vec<u8>,
    from: Option<IpAddr>,
}

pub fn get(path: &str) -> Request {
    Request::new("GET", path)
}

pub fn delete(path: &str) -> Request {
    Request::new("DELETE", path)
}

pub fn post(path: &str, body: Value) -> Request {
    Request::new("POST", path).header("content-type", "application/json").body(body.to_string())
}

pub fn patch(path: &str, body: Value) -> Request {
    Request { method: "PATCH", ..post(path, body) }
}

impl Request {
    pub fn new(method: &'static str, path: &str) -> Self {
        Self { method, path: path.into(), headers: Vec::new(), body: Vec::new(), from: None }
    }

    pub fn body(self, body: impl Into<Vec<u8>>) -> Self {
        Self { body: body.into(), ..self }
    }

    pub fn text(&self) -> &str {
        std::str::from_utf8(&self.body).unwrap()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn header(mut self, name: &'static str, value: &str) -> Self {
        self.headers.push((name, value.into()));
        self
    }

    pub fn bearer(self, token: &str) -> Self {
        self.header("authorization", &format!("Bearer {token}"))
    }

    pub fn from(self, address: &str) -> Self {
        Self { from: Some(address.parse().unwrap()), ..self }
    }
}

impl Stack {
    pub async fn send(&self, request: Request) -> Reply {
        // These addresses are only written into the event: nothing is sent to them.
        static NEXT_ADDRESS: AtomicU32 = AtomicU32::new(0x7f01_0000);
        let from =
            request.from.unwrap_or_else(|| Ipv4Addr::from_bits(NEXT_ADDRESS.fetch_add(1, Ordering::Relaxed)).into());
        let builder = http::Request::builder()
            .method(request.method)
            .uri(&request.path)
            .extension(ConnectInfo(SocketAddr::new(from, 1)));
        let built =
            request.headers.iter().fold(builder, |builder, (name, value)| builder.header(*name, value.as_bytes()));
        let built = built.body(Body::from(request.body)).unwrap();
        let function = if request.path.starts_with("/_dev") {
            "mailer"
        } else {
            gateway::resolve(built.uri().path()).function.name()
        };
        let (parts, body) = wire::as_function(function, self.router.clone().oneshot(built)).await.unwrap().into_parts();
        let text = String::from_utf8(to_bytes(body, usize::MAX).await.unwrap().into()).unwrap();
        Reply {
            status: parts.status.as_u16(),
            headers: parts.headers,
            json: serde_json::from_str(&text).unwrap_or_default(),
            text,
        }
    }

    pub async fn post(&self, path: &str, body: Value) -> Reply {
        self.send(post(path, body)).await
    }
}

#[derive(Clone, Debug)]
pub struct Reply {
    pub status: u16,
    pub headers: HeaderMap,
    pub text: String,
    pub json: Value,
}

impl Reply {
    pub fn header(&self, name: &str) -> Option<&str> {
        self.headers.get(name).map(|value| value.to_str().unwrap())
    }

    /// The string at a JSON pointer.
    #[track_caller]
    pub fn at(&self, pointer: &str) -> String {
        self.json
            .pointer(pointer)
            .and_then(Value::as_str)
            .unwrap_or_else(|| panic!("no {pointer} in {}", self.text))
            .to_owned()
    }

    #[track_caller]
    pub fn is(self, status: u16) -> Self {
        assert_eq!(self.status, status, "{}", self.text);
        self
    }

    /// The body has at least these fields. `"*"` stands for any string.
    #[track_caller]
    pub fn has(self, status: u16, expected: Value) -> Self {
        assert!(
            self.status == status && covers(&self.json, &expected),
            "expected {status} {expected}\n     got {} {}",
            self.status,
            self.text
        );
        self
    }

    /// A native error.
    #[track_caller]
    pub fn fails(self, status: u16, code: &str) -> Self {
        self.has(status, json!({"success": false, "message": "*", "code": code}))
    }

    /// The state of the account forbade the request, for this reason.
    #[track_caller]
    pub fn refuses(self, reason: &str) -> Self {
        self.fails(400, "factor_state").has(400, json!({"reason": reason}))
    }

    #[track_caller]
    pub fn says(self, status: u16, message: &str) -> Self {
        self.has(status, json!({"success": false, "message": message, "data": null, "code": "*"}))
    }

    #[track_caller]
    pub fn shows(self, status: u16, text: &str) -> Self {
        assert!(self.text.contains(text), "no {text:?} in {}", self.text.split("</style>").last().unwrap());
        self.is(status)
    }
}

fn covers(actual: &Value, expected: &Value) -> bool {
    match (actual, expected) {
        (Value::Object(actual), Value::Object(expected)) => {
            expected.iter().all(|(name, value)| actual.get(name).is_some_and(|actual| covers(actual, value)))
        }
        (Value::Array(actual), Value::Array(expected)) => {
            actual.len() == expected.len() && actual.iter().zip(expected).all(|(a, e)| covers(a, e))
        }
        _ => actual == expected || (actual.is_string() && expected == "*"),
    }
}

pub fn claims(token: &str) -> Value {
    jsonwebtoken::dangerous::insecure_decode(token).unwrap().claims
}
