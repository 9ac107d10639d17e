//! One browser request: who made it, its fields, and where it may be sent next.

use std::sync::atomic::AtomicBool;

use http::header::LOCATION;
use http::{Method, StatusCode};
use postern_shared::flows::accounts::Email;
use postern_shared::flows::identities::ProviderList;
use postern_shared::flows::sessions::{self, Caller, TokenKind};
use postern_shared::http::Response;
use postern_shared::http::form::Form;
use postern_shared::rules::CredentialKind;
use postern_shared::services::vault::random_text;
use postern_shared::{Error, Result};
use serde_json::Value;
use url::Url;

use super::cookies::{self, BROWSER, SESSION};
use crate::call::{Authenticate, Call, Credential};
use crate::function::Function;
use crate::refresh_cookie;

/// The query that asks a page for its form, filled in, in place of "Check your email".
pub const CHANGE: &[(&str, &str)] = &[("change", "1")];

/// In the query of a `return_to` of our own, it says that a session which the browser has will not do.
pub const AFRESH: &str = "afresh";

/// A form that was posted from one of our own pages.
pub struct CsrfChecked;

impl Authenticate for CsrfChecked {
    async fn of(call: &Call) -> Result<Self> {
        Self::check(call)
    }
}

impl CsrfChecked {
    pub fn check(call: &Call) -> Result<Self> {
        let visit = Visit::new(call);
        let foreign = call.request.header("sec-fetch-site") == Some("cross-site");
        let echoed = visit.browser_is_known
            && call.cx.app.vault.matches(visit.csrf_purpose(), &visit.browser, visit.field("csrf"));
        if echoed && !foreign { Ok(Self) } else { Err(Error::OriginRefused) }
    }
}

/// A signed-in browser. If it posts, it posts one of our own forms.
pub struct SignedInBrowser(pub Caller);

impl Authenticate for SignedInBrowser {
    async fn of(call: &Call) -> Result<Self> {
        if call.request.method == Method::POST {
            CsrfChecked::of(call).await?;
        }
        sessions::authenticate_browser(&call.cx, &SESSION.read(call).ok_or(Error::TokenMissing)?).await.map(Self)
    }
}

/// Any page may look at the browser's cookies, to see who is signed in or has just signed up.
pub fn cookie_kinds() -> &'static [CredentialKind] {
    &[CredentialKind::PageCookie, CredentialKind::SignUpReceipt]
}

/// A form from elsewhere is refused, and must not use up the session's limits on the way.
pub fn credential(call: &Call) -> Credential {
    let is_own = call.request.method != Method::POST || CsrfChecked::check(call).is_ok();
    Credential { kind: TokenKind::Page, token: SESSION.read(call).filter(|_| is_own), is_cookie: true }
}

pub fn means_signed_out(error: &Error) -> bool {
    matches!(error, Error::TokenMissing | Error::InvalidToken | Error::TokenExpired | Error::UserInactive { .. })
}

/// After one, the request may or may not have taken effect, so its form is not shown again.
pub fn is_server_fault(error: &Error) -> bool {
    error.status().is_server_error() && !matches!(error, Error::HookFailed { .. })
}

/// An error as a person should read it.
pub fn error_message(error: &Error) -> String {
    match error {
        Error::InvalidCredentials => "That email, username or password is not right.".into(),
        Error::WrongPassword => "That password is not right.".into(),
        Error::UserNotFound => "No account has that address.".into(),
        Error::RateLimited { retry_after } | Error::TooManyResends { retry_after } => match (retry_after + 59) / 60 {
            1 => "Please try again in a minute.".into(),
            minutes => format!("Please try again in {minutes} minutes."),
        },
        other => other.to_string(),
    }
}

pub struct Visit<'a> {
    pub call: &'a Call,
    /// The value of its cookie, or of the one that [`Self::set_browser_cookie`] will give it.
    pub browser: String,
    browser_is_known: bool,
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
    fn csrf_purpose(&self) -> &'static str {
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

/// The request's `return_to` field, if a browser may be sent there.
pub fn return_to_field(call: &Call) -> Option<Url> {
    allowed_return(call, call.page_fields().get("return_to")?.as_str()?)
}

/// The URL, if it is under `RETURN_URLS` or is one of Postern's own at which a sign-in goes on.
pub fn allowed_return(call: &Call, wanted: &str) -> Option<Url> {
    let wanted = Url::parse(wanted).ok().filter(|url| url.username().is_empty() && url.password().is_none())?;
    (own_path(call, &wanted).is_some() || call.cx.redirect_targets().is_under_return_urls(&wanted)).then_some(wanted)
}

/// The rest of the address, if it is one of ours at which a client's request, or an admin's visit, goes on
/// after a sign-in.
fn own_path<'a>(call: &Call, url: &'a Url) -> Option<&'a str> {
    let site = Url::parse(&call.cx.site_url()).ok()?;
    let path = url.as_str().strip_prefix(site.as_str().trim_end_matches('/'))?.strip_prefix('/')?;
    (is_console(path) || ["oauth2/authorize", "account/device"].contains(&path.split('?').next()?)).then_some(path)
}

fn is_console(path: &str) -> bool {
    path.split(['/', '?']).next() == Some("console")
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
