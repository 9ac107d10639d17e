//! One browser request: who made it, its fields, and where it may be sent next.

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

/// The query that asks a page for its form, filled in, in place of "Check your email".
pub const CHANGE: &[(&str, &str)] = &[("change", "1")];

/// In the query of a `return_to` of our own, it says that a session which the browser has will not do.
pub const AFRESH: &str = "afresh";

pub struct Visit<'a> {
    pub call: &'a Call,
    /// The value of its cookie, or of the one that [`Self::set_browser_cookie`] will give it.
    pub browser: String,
    pub(super) browser_is_known: bool,
    /// The name of what has just been done, for the banner.
    pub done: &'a str,
    /// Why the posted form is being shown again.
    pub refusal: Option<Error>,
    /// Set once a field has shown the refusal, so that the page does not show it twice.
    pub refusal_is_shown: AtomicBool,
    /// See [`Self::coming_back_to`].
    comes_back_to: Option<Url>,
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
            comes_back_to: None,
        }
    }

    /// The visit that shows a form again. Errors that are not about what was typed pass through.
    pub fn refused(call: &'a Call, error: Error) -> Result<Self> {
        if is_server_fault(&error) || means_signed_out(&error) || matches!(error, Error::ProviderRequired(_)) {
            return Err(error);
        }
        Ok(Self { refusal: Some(error), ..Self::new(call) })
    }

    /// [`Self::refused`], except that someone at a claimed domain need not have filled in the form.
    pub fn refused_among(call: &'a Call, error: Error, providers: &ProviderList) -> Result<Self> {
        if let Some(typed) = Self::new(call).address().filter(|_| matches!(error, Error::Fields(_))) {
            providers.check_sign_in_method(&typed, None)?;
        }
        Self::refused(call, error)
    }

    /// [`Self::refused`] if there was a refusal, and otherwise a plain visit.
    pub fn showing(call: &'a Call, refusal: Option<Error>) -> Result<Self> {
        refusal.map_or_else(|| Ok(Self::new(call)), |error| Self::refused(call, error))
    }

    /// Makes a sign-in that starts from this page lead to `url`, unless the route has a destination already.
    pub fn coming_back_to(self, url: &str) -> Self {
        Self { comes_back_to: allowed_return(self.call, url), ..self }
    }

    pub fn having_done(self, done: &'a str) -> Self {
        Self { done, ..self }
    }

    pub fn field(&self, name: &str) -> &str {
        self.call.page_fields().get(name).and_then(Value::as_str).unwrap_or_default()
    }

    /// The address that was typed or carried here. Nothing else is echoed, so that a crafted link
    /// cannot put words on the page.
    pub fn address(&self) -> Option<Email> {
        ["email", "email_or_username"].into_iter().find_map(|name| Email::parse(self.field(name)).ok())
    }

    pub fn wants_change(&self) -> bool {
        !self.field(CHANGE[0].0).is_empty()
    }

    pub fn csrf_token(&self) -> String {
        self.call.cx.app.vault.digest(self.csrf_purpose(), &self.browser)
    }

    /// The team's app may read the account pages, and so their token. It must not open the console.
    pub(super) fn csrf_purpose(&self) -> &'static str {
        if self.call.function == Function::Console { "console csrf" } else { "csrf" }
    }

    /// Where the person is going, which lies under one of `RETURN_URLS` or is our own.
    pub fn return_to(&self) -> Option<Url> {
        self.call.cx.return_url().or(self.comes_back_to.as_ref()).cloned().or_else(|| return_to_field(self.call))
    }

    /// Whether the person is in the middle of signing in to an OAuth client.
    pub fn serves_client(&self) -> bool {
        self.return_to().is_some_and(|url| own_path(self.call, &url).is_some_and(|path| !is_console(path)))
    }

    pub fn wants_fresh_sign_in(&self) -> bool {
        let own = self.return_to().filter(|url| own_path(self.call, url).is_some());
        own.is_some_and(|url| url.query_pairs().any(|(name, _)| name == AFRESH))
    }

    /// A page's address. It is relative, so it holds under any stage, base path or CDN.
    pub fn path(&self, page: &str) -> String {
        match self.root() {
            root if root == "../" && self.call.request.path.starts_with("/account") => page.to_owned(),
            root => format!("{root}account/{page}"),
        }
    }

    /// Likewise, of a page of the console. The front page has no name.
    pub fn console(&self, page: &str, query: &[(&str, &str)]) -> String {
        self.with_query(format!("{}console/{page}", self.root()).trim_end_matches('/').to_owned(), query)
    }

    /// Where a form on this page posts to.
    pub fn action(&self, page: &str) -> String {
        if self.call.function == Function::Console { self.console(page, &[]) } else { self.path(page) }
    }

    /// Whether this request is a post to [`Self::action`].
    pub fn is_at(&self, page: &str) -> bool {
        ["/account/", "/console/"].iter().any(|area| self.call.request.path.strip_prefix(area) == Some(page))
    }

    pub fn root(&self) -> String {
        let request = &self.call.request;
        "../".repeat(request.path.matches('/').count() + usize::from(request.trailing_slash) - 1)
    }

    /// [`Self::path`] with a query, which carries `return_to` along.
    pub fn url(&self, page: &str, query: &[(&str, &str)]) -> String {
        self.with_query(self.path(page), query)
    }

    /// Likewise, the address that leads to a provider.
    pub fn start_url(&self, provider: &str, query: &[(&str, &str)]) -> String {
        self.with_query(format!("{}auth/providers/{provider}/start", self.root()), query)
    }

    fn with_query(&self, path: String, query: &[(&str, &str)]) -> String {
        let return_to = self.return_to();
        let pairs = query.iter().copied().chain(return_to.as_ref().map(|url| ("return_to", url.as_str())));
        let query = url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish();
        if query.is_empty() { path } else { format!("{path}?{query}") }
    }

    /// [`Self::url`] of a page that asks for the address again.
    pub fn url_with_address(&self, page: &str, query: &[(&str, &str)]) -> String {
        let address = self.address();
        self.url(page, &[query, address.as_ref().map(|email| ("email", email.as_str())).as_slice()].concat())
    }

    pub fn redirect(&self, page: &str, query: &[(&str, &str)]) -> Response {
        see_other(&self.url(page, query))
    }

    /// To the app, or failing that to the settings.
    pub fn onward(&self) -> Response {
        see_other(&self.destination())
    }

    /// Where [`Self::onward`] leads.
    pub fn destination(&self) -> String {
        match self.return_to() {
            // Relative if it is ours, so that the browser stays at the name where it has its cookies.
            Some(url) => own_path(self.call, &url).map_or(url.to_string(), |path| self.root() + path),
            None if self.done.is_empty() => self.url("settings", &[]),
            None => self.url("settings", &[("done", self.done)]),
        }
    }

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

/// The posted fields, held to the same rules as the API's JSON.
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
