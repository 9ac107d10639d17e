//! `REFRESH_COOKIE`: the native refresh token in a cookie that scripts cannot read.

use cookie::Cookie;
use http::HeaderValue;
use http::header::COOKIE;
use postern_shared::Result;
use postern_shared::flows::sessions::SessionTokens;
use postern_shared::http::{Request, cors};

use crate::call::{Authenticate, Call};
use crate::operation::Credentials;

/// No sibling subdomain can set this one, but browsers take it only for the whole host.
const FOR_HOST: &str = "__Host-postern-refresh";
/// For an API under a base path, whose neighbours on the host must not be sent the token. Browsers
/// may also hold it from a release that had no other.
const FOR_PATH: &str = "__Secure-postern-refresh";
/// For the local stack. Safari drops a `Secure` cookie that comes over plain HTTP, even from `localhost`.
const PLAIN: &str = "postern-refresh";

/// A public route that sets or reads the cookie, and so must not be driven from a foreign site.
pub(crate) struct KnownOrigin;

impl Authenticate for KnownOrigin {
    const CREDENTIALS: Credentials = Credentials::None;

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

pub(crate) fn read(call: &Call, _: &KnownOrigin) -> Option<String> {
    let request = &call.request;
    let own = match own_name(call) {
        FOR_PATH => None,
        name => cookie_value(request, name),
    };
    // Of two cookies with this name, one was planted, and there is no telling which.
    let for_path = cookie_value(request, FOR_PATH).filter(|_| cookie_values(request, FOR_PATH).count() == 1);
    own.or(for_path).filter(|_| call.settings().refresh_cookie)
}

/// For a page that signs the browser out. It checks its own form in place of the origin.
pub(crate) fn read_on_page(call: &Call) -> Option<String> {
    read(call, &KnownOrigin)
}

/// Whether a browser that another site has sent to a page may hold the cookie without sending it.
pub(crate) fn may_be_withheld(call: &Call) -> bool {
    let settings = call.settings();
    settings.refresh_cookie && (own_name(call) == FOR_PATH || settings.refresh_cookie_same_site == "Strict")
}

pub(crate) fn set(call: &Call, tokens: &SessionTokens) -> Vec<HeaderValue> {
    headers(call, &tokens.refresh_token, tokens.refresh_expires_in)
}

pub(crate) fn clear(call: &Call) -> Vec<HeaderValue> {
    headers(call, "", 0)
}

fn headers(call: &Call, token: &str, max_age: i64) -> Vec<HeaderValue> {
    if !call.settings().refresh_cookie {
        return Vec::new();
    }
    let same_site = call.settings().refresh_cookie_same_site;
    let cookie = |name: &str, value: &str, max_age: i64| {
        let path = if name == FOR_PATH { format!("{}/auth", base_path(call)) } else { "/".into() };
        let secure = if name == PLAIN { "" } else { "; Secure" };
        format!("{name}={value}; Max-Age={max_age}; Path={path}; HttpOnly{secure}; SameSite={same_site}").parse().ok()
    };
    let has_older = cookie_value(&call.request, FOR_PATH).is_some();
    let clears_older = match own_name(call) {
        FOR_PATH => false,
        // The pages lie outside that cookie's path, and so cannot see whether the browser has it.
        FOR_HOST => has_older || !call.request.path.starts_with("/auth/"),
        _ => has_older,
    };
    let older = cookie(FOR_PATH, "", 0).filter(|_| clears_older);
    cookie(own_name(call), token, max_age).into_iter().chain(older).collect()
}

fn own_name(call: &Call) -> &'static str {
    // Browsers refuse `SameSite=None` without `Secure`.
    if call.cx.public_url.starts_with("http:") && call.settings().refresh_cookie_same_site != "None" {
        PLAIN
    } else if base_path(call).is_empty() {
        FOR_HOST
    } else {
        FOR_PATH
    }
}

fn base_path(call: &Call) -> String {
    url::Url::parse(&call.cx.public_url).map(|url| url.path().trim_end_matches('/').to_owned()).unwrap_or_default()
}

pub(crate) fn cookie_value(request: &Request, name: &str) -> Option<String> {
    cookie_values(request, name).next()
}

fn cookie_values(request: &Request, name: &str) -> impl Iterator<Item = String> {
    // Lossy, so that another application's cookie with odd bytes does not hide ours.
    let lines = request.headers.get_all(COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let cookies = lines.flat_map(Cookie::split_parse).flatten();
    cookies
        .filter(move |cookie| cookie.name() == name && !cookie.value().is_empty())
        .map(|cookie| cookie.value().to_owned())
}
