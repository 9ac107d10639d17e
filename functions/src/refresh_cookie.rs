//! `REFRESH_COOKIE`: the native refresh token in a cookie that scripts cannot read.

use cookie::Cookie;
use http::HeaderValue;
use http::header::COOKIE;
use postern_shared::Result;
use postern_shared::http::{Request, cors};
use postern_shared::sessions::Grant;

use crate::call::{Call, Credentials, Identity};

const NAME: &str = "__Secure-postern-refresh";

/// A public route that sets or reads the cookie, and so must not be driven from a foreign site.
pub(crate) struct KnownOrigin;

impl Identity for KnownOrigin {
    const CREDENTIALS: Credentials = Credentials::None;

    async fn of(call: &Call) -> Result<Self> {
        if call.settings.refresh_cookie {
            cors::require_known_origin(call, &call.request)?;
        }
        Ok(Self)
    }
}

pub(crate) fn read(call: &Call, _: &KnownOrigin) -> Option<String> {
    cookie_value(&call.request, NAME).filter(|_| call.settings.refresh_cookie)
}

pub(crate) fn set(call: &Call, grant: &Grant) -> Option<HeaderValue> {
    header(call, &grant.refresh_token, grant.refresh_expires_in)
}

pub(crate) fn clear(call: &Call) -> Option<HeaderValue> {
    header(call, "", 0)
}

fn header(call: &Call, token: &str, max_age: i64) -> Option<HeaderValue> {
    let base = url::Url::parse(&call.public_url).ok().filter(|_| call.settings.refresh_cookie)?;
    let (prefix, same_site) = (base.path().trim_end_matches('/'), call.settings.refresh_cookie_same_site);
    format!("{NAME}={token}; Max-Age={max_age}; Path={prefix}/auth; HttpOnly; Secure; SameSite={same_site}")
        .parse()
        .ok()
}

pub(crate) fn cookie_value(request: &Request, name: &str) -> Option<String> {
    // Lossy, so that another application's cookie with odd bytes does not hide ours.
    let lines = request.headers.get_all(COOKIE).iter().map(|line| String::from_utf8_lossy(line.as_bytes()));
    let mut cookies = lines.flat_map(Cookie::split_parse).flatten();
    cookies.find(|cookie| cookie.name() == name && !cookie.value().is_empty()).map(|cookie| cookie.value().to_owned())
}
