//! The cookies that the pages set and read. The refresh cookie is in `refresh_cookie`.

use http::HeaderValue;
use http::header::SET_COOKIE;
use postern_shared::http::Response;

use crate::call::Call;
use crate::refresh_cookie::cookie_value;

/// One of the pages' cookies, identified by its name without the `__Host-` prefix.
#[derive(Clone, Copy)]
pub struct Cookie(&'static str);

/// The page token of the browser's session.
pub const SESSION: Cookie = Cookie("postern-session");
/// A random value that identifies the browser. A form posts a keyed digest of it as its CSRF token.
pub const BROWSER: Cookie = Cookie("postern-browser");
/// The receipt of a sign-up, which lets this browser correct the sign-up's email address.
pub const SIGN_UP: Cookie = Cookie("postern-sign-up");

impl Cookie {
    pub fn read(self, call: &Call) -> Option<String> {
        cookie_value(&call.request, &self.name(call))
    }

    /// Builds the `Set-Cookie` value. With no `max_age`, the cookie lasts until the browser closes.
    pub fn set(self, call: &Call, value: &str, max_age: Option<i64>) -> Option<HeaderValue> {
        let name = self.name(call);
        let secure = if name.starts_with("__Host-") { "; Secure" } else { "" };
        let max_age = max_age.map(|seconds| format!("; Max-Age={seconds}")).unwrap_or_default();
        format!("{name}={value}; Path=/; HttpOnly; SameSite=Lax{secure}{max_age}").parse().ok()
    }

    /// The value to which this response sets the cookie. It is `None` if the response clears the cookie or leaves it
    /// alone.
    pub fn given_by(self, call: &Call, response: &Response) -> Option<String> {
        let (name, lines) = (self.name(call), response.headers().get_all(SET_COOKIE));
        let mut cookies = lines.iter().filter_map(|line| cookie::Cookie::parse(line.to_str().ok()?).ok());
        cookies
            .find(|cookie| cookie.name() == name && !cookie.value().is_empty())
            .map(|cookie| cookie.value().to_owned())
    }

    pub fn clear(self, call: &Call) -> Option<HeaderValue> {
        self.set(call, "", Some(0))
    }

    /// `__Host-` keeps a sibling subdomain from planting the cookie. It needs HTTPS, which the local
    /// stack lacks.
    fn name(self, call: &Call) -> String {
        if call.cx.public_url.starts_with("https:") { format!("__Host-{}", self.0) } else { self.0.to_owned() }
    }
}

pub fn attach(response: &mut Response, cookies: impl IntoIterator<Item = HeaderValue>) {
    for cookie in cookies {
        response.headers_mut().append(SET_COOKIE, cookie);
    }
}
