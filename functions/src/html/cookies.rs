//! The pages' own cookies.

use http::HeaderValue;
use http::header::SET_COOKIE;
use postern_shared::http::Response;

use crate::call::Call;
use crate::refresh_cookie::cookie_value;

#[derive(Clone, Copy)]
pub struct Cookie(&'static str);

pub const SESSION: Cookie = Cookie("postern-session");
/// A random value that forms must echo, under our key, to show that they came from our pages.
pub const BROWSER: Cookie = Cookie("postern-browser");
/// The receipt of a sign-up, with which its address can be corrected.
pub const SIGN_UP: Cookie = Cookie("postern-sign-up");

impl Cookie {
    pub fn read(self, call: &Call) -> Option<String> {
        cookie_value(&call.request, &self.name(call))
    }

    /// With no `max_age` it lasts until the browser closes.
    pub fn set(self, call: &Call, value: &str, max_age: Option<i64>) -> Option<HeaderValue> {
        let name = self.name(call);
        let secure = if name.starts_with("__Host-") { "; Secure" } else { "" };
        let max_age = max_age.map(|seconds| format!("; Max-Age={seconds}")).unwrap_or_default();
        format!("{name}={value}; Path=/; HttpOnly; SameSite=Lax{secure}{max_age}").parse().ok()
    }

    /// The value to which this response sets the cookie, unless it clears it.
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
