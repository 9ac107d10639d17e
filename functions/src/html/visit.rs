//! One request from a browser: its fields, its CSRF token, and the URLs and redirects that lead on from it.

use std::sync::atomic::AtomicBool;

use http::StatusCode;
use http::header::LOCATION;
use postern_shared::flows::accounts::Email;
use postern_shared::flows::identities::ProviderList;
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Response;
use postern_shared::http::form::Form;
use postern_shared::services::vault::random_text;
use postern_shared::{Error, Result};
use serde_json::Value;
use url::Url;

use super::cookies::{self, BROWSER, SESSION};
use super::errors::{is_server_fault, means_signed_out};
use super::return_to::{allowed_return, is_console, own_path, return_to_field};
use crate::call::Call;
use crate::function::Function;
use crate::refresh_cookie;

/// The query that asks a page to show its form again, filled in, in place of "Check your email".
pub const CHANGE: &[(&str, &str)] = &[("change", "1")];

/// A query parameter in a `return_to` that points at Postern itself. It makes the user sign in even if the browser
/// already has a session.
pub const FORCE_SIGN_IN: &str = "afresh";

/// A request from a browser, with the state that is needed to render its page.
pub struct Visit<'a> {
    pub call: &'a Call,
    /// The value of the [`BROWSER`] cookie. If the request had none, this is a new value that
    /// [`Self::set_browser_cookie`] will set.
    pub browser: String,
    /// Whether the request came with the [`BROWSER`] cookie.
    pub(super) browser_is_known: bool,
    /// A key such as `verified`, which selects the banner's success message.
    pub done: &'a str,
    /// Why the posted form is being shown again.
    pub refusal: Option<Error>,
    /// Set once a field or the page's own text has shown the error, so that the banner does not repeat it.
    pub refusal_is_shown: AtomicBool,
    /// See [`Self::coming_back_to`].
    default_return_to: Option<Url>,
}

impl<'a> Visit<'a> {
    pub fn new(call: &'a Call) -> Self {
        let browser = BROWSER.read(call);
        Self {
            call,
            browser_is_known: browser.is_some(),
            browser: browser.unwrap_or_else(random_text::<24>),
            done: call.request.query.get("done").and_then(Value::as_str).unwrap_or_default(),
            refusal: None,
            refusal_is_shown: AtomicBool::new(false),
            default_return_to: None,
        }
    }

    /// A visit that shows the posted form again with this error. An error that the form cannot help with is returned
    /// instead: a server failure, a missing session, or the need to use SSO.
    pub fn refused(call: &'a Call, error: Error) -> Result<Self> {
        if is_server_fault(&error) || means_signed_out(&error) || matches!(error, Error::ProviderRequired(_)) {
            return Err(error);
        }
        Ok(Self { refusal: Some(error), ..Self::new(call) })
    }

    /// Like [`Self::refused`], but an email address at an SSO domain leads to its provider even if the form's other
    /// fields are missing or invalid.
    pub fn refused_or_sso(call: &'a Call, error: Error, providers: &ProviderList) -> Result<Self> {
        if let Some(typed) = Self::new(call).email().filter(|_| matches!(error, Error::Fields(_))) {
            providers.check_sign_in_method(&typed, None)?;
        }
        Self::refused(call, error)
    }

    /// [`Self::refused`] if there was a refusal, and otherwise a plain visit.
    pub fn with_refusal(call: &'a Call, refusal: Option<Error>) -> Result<Self> {
        refusal.map_or_else(|| Ok(Self::new(call)), |error| Self::refused(call, error))
    }

    /// Makes a sign-in that starts from this page lead to `url`, unless the route has a destination already.
    pub fn coming_back_to(self, url: &str) -> Self {
        let url = allowed_return(self.call, url);
        self.or_returning_to(url)
    }

    /// Like [`Self::coming_back_to`], for a URL that has been checked already.
    pub fn or_returning_to(self, url: Option<Url>) -> Self {
        Self { default_return_to: url, ..self }
    }

    pub fn having_done(self, done: &'a str) -> Self {
        Self { done, ..self }
    }

    pub fn field(&self, name: &str) -> &str {
        self.call.page_fields().get(name).and_then(Value::as_str).unwrap_or_default()
    }

    /// The email address that was typed, or passed on by an earlier page. A value that is not an email address is
    /// ignored, so that a crafted link cannot put its own text on the page.
    pub fn email(&self) -> Option<Email> {
        ["email", "email_or_username"].into_iter().find_map(|name| Email::parse(self.field(name)).ok())
    }

    /// Whether the request has the [`CHANGE`] parameter.
    pub fn wants_change(&self) -> bool {
        !self.field(CHANGE[0].0).is_empty()
    }

    pub fn csrf_token(&self) -> String {
        self.call.cx.app.vault.digest(self.csrf_purpose(), &self.browser)
    }

    /// The console has its own CSRF token. The app may be able to read the account pages, and so their token, which
    /// must not work in the console.
    pub(super) fn csrf_purpose(&self) -> &'static str {
        if self.call.function == Function::Console { "console csrf" } else { "csrf" }
    }

    /// Where the person goes after signing in. The URL is under `RETURN_URLS`, or is one of Postern's own pages.
    pub fn return_to(&self) -> Option<Url> {
        self.call.cx.return_url().or(self.default_return_to.as_ref()).cloned().or_else(|| return_to_field(self.call))
    }

    /// Whether the person is in the middle of signing in to an OAuth client.
    pub fn serves_client(&self) -> bool {
        self.return_to().is_some_and(|url| own_path(self.call, &url).is_some_and(|path| !is_console(path)))
    }

    /// Whether the user must sign in even if the browser has a session. See [`FORCE_SIGN_IN`].
    pub fn wants_fresh_sign_in(&self) -> bool {
        let own = self.return_to().filter(|url| own_path(self.call, url).is_some());
        own.is_some_and(|url| url.query_pairs().any(|(name, _)| name == FORCE_SIGN_IN))
    }

    /// The URL of an account page. It is relative, so it works under any stage, base path or CDN.
    pub fn path(&self, page: &str) -> String {
        match self.root() {
            root if root == "../" && self.call.request.path.starts_with("/account") => page.to_owned(),
            root => format!("{root}account/{page}"),
        }
    }

    /// The relative URL of a console page, with a query. The front page's name is the empty string.
    pub fn console(&self, page: &str, query: &[(&str, &str)]) -> String {
        self.with_query(format!("{}console/{page}", self.root()).trim_end_matches('/').to_owned(), query)
    }

    /// Where a form on this page posts to.
    pub fn action(&self, page: &str) -> String {
        if self.call.function == Function::Console { self.console(page, &[]) } else { self.path(page) }
    }

    /// Whether this request's path is the one that [`Self::action`] gives for `page`.
    pub fn is_at(&self, page: &str) -> bool {
        ["/account/", "/console/"].iter().any(|area| self.call.request.path.strip_prefix(area) == Some(page))
    }

    /// The relative path from this page to Postern's root, such as `../`.
    pub fn root(&self) -> String {
        let request = &self.call.request;
        "../".repeat(request.path.matches('/').count() + usize::from(request.trailing_slash) - 1)
    }

    /// [`Self::path`] with a query, to which `return_to` is added.
    pub fn url(&self, page: &str, query: &[(&str, &str)]) -> String {
        self.with_query(self.path(page), query)
    }

    /// The relative URL that starts a redirect to a provider, with `return_to` added to its query.
    pub fn start_url(&self, provider: &str, query: &[(&str, &str)]) -> String {
        self.with_query(format!("{}auth/providers/{provider}/start", self.root()), query)
    }

    fn with_query(&self, path: String, query: &[(&str, &str)]) -> String {
        let return_to = self.return_to();
        let pairs = query.iter().copied().chain(return_to.as_ref().map(|url| ("return_to", url.as_str())));
        let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        if query.is_empty() { path } else { format!("{path}?{query}") }
    }

    /// [`Self::url`] with the visitor's email address added, for a page that would ask for it again.
    pub fn url_with_email(&self, page: &str, query: &[(&str, &str)]) -> String {
        let typed = self.email();
        self.url(page, &[query, typed.as_ref().map(|email| ("email", email.as_str())).as_slice()].concat())
    }

    pub fn redirect(&self, page: &str, query: &[(&str, &str)]) -> Response {
        see_other(&self.url(page, query))
    }

    /// Redirects to `return_to`, or to the settings page if there is none.
    pub fn onward(&self) -> Response {
        see_other(&self.destination())
    }

    /// Where [`Self::onward`] leads.
    pub fn destination(&self) -> String {
        match self.return_to() {
            // Postern's own URLs are made relative, so that the browser stays on the host that has its cookies.
            Some(url) => own_path(self.call, &url).map_or(url.to_string(), |path| self.root() + path),
            None if self.done.is_empty() => self.url("settings", &[]),
            None => self.url("settings", &[("done", self.done)]),
        }
    }

    /// Clears the session's cookies, and redirects to the sign-in page.
    pub fn signed_out(&self, done: &str) -> Response {
        self.without_session(self.redirect("sign-in", &[("done", done)]))
    }

    pub fn without_session(&self, mut response: Response) -> Response {
        let session = SESSION.clear(self.call);
        cookies::attach(&mut response, session.into_iter().chain(refresh_cookie::clear(self.call)));
        response
    }

    pub fn set_browser_cookie(&self, response: &mut Response) {
        cookies::attach(response, BROWSER.set(self.call, &self.browser, None).filter(|_| !self.browser_is_known));
    }
}

/// Parses the posted fields, with the same validation as the API's JSON.
pub fn posted<F: Form>(call: &Call) -> Result<F> {
    F::parse(Some(call.page_fields()), &call.cx)
}

/// [`posted`], for a form that may ask for the signed-in user's own password.
pub fn posted_by<F: Form>(call: &Call, caller: &Caller) -> Result<F> {
    F::parse_for(caller, Some(call.page_fields()), &call.cx)
}

pub fn see_other(location: &str) -> Response {
    let mut response = Response::default();
    *response.status_mut() = StatusCode::SEE_OTHER;
    response.headers_mut().extend(location.parse().ok().map(|location| (LOCATION, location)));
    response
}
