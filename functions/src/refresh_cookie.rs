//! Implements `REFRESH_COOKIE`, which keeps the native API's refresh token in a cookie that scripts cannot read.

use cookie::Cookie;
use http::HeaderValue;
use http::header::COOKIE;
use postern_shared::Result;
use postern_shared::flows::sessions::SessionTokens;
use postern_shared::http::{Request, cors};

use crate::call::{Authenticate, Call};
use crate::operation::TokenRequirement;

/// The preferred name. No sibling subdomain can set a `__Host-` cookie, but browsers accept one only with `Path=/`.
const HOST_COOKIE: &str = "__Host-postern-refresh";
/// The name for an API under a base path, where other applications on the host must not be sent the token. Browsers may
/// also still hold this cookie from an earlier release, which used no other name.
const PATH_COOKIE: &str = "__Secure-postern-refresh";
/// The name for the local stack. Safari drops a `Secure` cookie that arrives over plain HTTP, even from `localhost`.
const PLAIN_HTTP_COOKIE: &str = "postern-refresh";

/// The caller of a public route that sets or reads the cookie. While `REFRESH_COOKIE` is on, a request from an unknown
/// origin is refused, to prevent CSRF.
pub(crate) struct KnownOrigin;

impl Authenticate for KnownOrigin {
    const TOKEN: TokenRequirement = TokenRequirement::None;

    async fn of(call: &Call) -> Result<Self> {
        Self::check(call)
    }
}

impl KnownOrigin {
    pub fn check(call: &Call) -> Result<Self> {
        if call.settings().refresh_cookie {
            cors::require_known_origin(&call.cx, &call.request)?;
        }
        Ok(Self)
    }
}

/// Returns the refresh token in the cookie. The `KnownOrigin` argument shows that the origin has been checked.
pub(crate) fn read(call: &Call, _: &KnownOrigin) -> Option<String> {
    let request = &call.request;
    let current = match cookie_name(call) {
        PATH_COOKIE => None,
        name => cookie_value(request, name),
    };
    // If two cookies have this name, one was planted and there is no way to tell which, so both are ignored.
    let path_cookie = cookie_value(request, PATH_COOKIE).filter(|_| cookie_values(request, PATH_COOKIE).count() == 1);
    current.or(path_cookie).filter(|_| call.settings().refresh_cookie)
}

/// Reads the cookie without checking the origin, for a page that signs the browser out. That page checks its own form
/// instead.
pub(crate) fn read_on_page(call: &Call) -> Option<String> {
    read(call, &KnownOrigin)
}

/// Whether a browser that arrives at a page from another site might hold the cookie without sending it.
pub(crate) fn may_be_withheld(call: &Call) -> bool {
    let settings = call.settings();
    settings.refresh_cookie && (cookie_name(call) == PATH_COOKIE || settings.refresh_cookie_same_site == "Strict")
}

pub(crate) fn set(call: &Call, tokens: &SessionTokens) -> Vec<HeaderValue> {
    headers(call, &tokens.refresh_token, tokens.refresh_expires_in)
}

pub(crate) fn clear(call: &Call) -> Vec<HeaderValue> {
    headers(call, "", 0)
}

/// Builds the `Set-Cookie` headers. If another name is in use, they also remove any leftover [`PATH_COOKIE`].
fn headers(call: &Call, token: &str, max_age: i64) -> Vec<HeaderValue> {
    if !call.settings().refresh_cookie {
        return Vec::new();
    }
    let same_site = call.settings().refresh_cookie_same_site;
    let cookie = |name: &str, value: &str, max_age: i64| {
        let path = if name == PATH_COOKIE { format!("{}/auth", base_path(call)) } else { "/".into() };
        let secure = if name == PLAIN_HTTP_COOKIE { "" } else { "; Secure" };
        format!("{name}={value}; Max-Age={max_age}; Path={path}; HttpOnly{secure}; SameSite={same_site}").parse().ok()
    };
    let has_path_cookie = cookie_value(&call.request, PATH_COOKIE).is_some();
    let clears_path_cookie = match cookie_name(call) {
        PATH_COOKIE => false,
        // The pages are outside the path cookie's path, so they cannot see whether the browser has it.
        HOST_COOKIE => has_path_cookie || !call.request.path.starts_with("/auth/"),
        _ => has_path_cookie,
    };
    let removal = cookie(PATH_COOKIE, "", 0).filter(|_| clears_path_cookie);
    cookie(cookie_name(call), token, max_age).into_iter().chain(removal).collect()
}

fn cookie_name(call: &Call) -> &'static str {
    // Browsers refuse `SameSite=None` without `Secure`.
    if call.cx.public_url.starts_with("http:") && call.settings().refresh_cookie_same_site != "None" {
        PLAIN_HTTP_COOKIE
    } else if base_path(call).is_empty() {
        HOST_COOKIE
    } else {
        PATH_COOKIE
    }
}

fn base_path(call: &Call) -> String {
    url::Url::parse(&call.cx.public_url).map(|url| url.path().trim_end_matches('/').to_owned()).unwrap_or_default()
}

pub(crate) fn cookie_value(request: &Request, name: &str) -> Option<String> {
    cookie_values(request, name).next()
}

fn cookie_values(request: &Request, name: &str) -> impl Iterator<Item = String> {
    // The conversion is lossy, so that invalid bytes in another application's cookie do not hide Postern's.
    let lines = request.headers.get_all(COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let cookies = lines.flat_map(Cookie::split_parse).flatten();
    cookies
        .filter(move |cookie| cookie.name() == name && !cookie.value().is_empty())
        .map(|cookie| cookie.value().to_owned())
}
