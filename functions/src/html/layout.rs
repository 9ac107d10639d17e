//! The layout of the account pages, the security headers of every page, the banner, and the [`Card`] that most pages
//! consist of.

use std::sync::atomic::Ordering::Relaxed;

use askama::Template;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use http::HeaderValue;
use http::header::{CONTENT_SECURITY_POLICY, CONTENT_TYPE, REFERRER_POLICY, X_FRAME_OPTIONS};
use postern_shared::Error;
use postern_shared::http::Response;
use postern_shared::services::settings::Brand;
use postern_shared::services::vault::random_text;
use url::Url;

use super::errors::error_message;
use super::form::HtmlForm;
use super::provider_button::ProviderButton;
use super::visit::Visit;
use crate::views::Enrolment;

/// The HTML document around an account page's content.
#[derive(Template)]
#[template(path = "layout.html")]
struct Layout<'a> {
    brand: &'a Brand,
    title: &'a str,
    nonce: &'a str,
    content: String,
    uses_passkeys: bool,
    is_sign_up: bool,
}

impl Layout<'_> {
    fn policies(&self) -> Vec<(&'static str, &Url)> {
        let links = [("Terms of Service", &self.brand.terms_url), ("Privacy Policy", &self.brand.privacy_url)];
        links.into_iter().filter_map(|(name, url)| Some((name, url.as_ref()?))).collect()
    }
}

/// What the layout needs to know about a page's content.
pub struct PageOptions {
    pub uses_passkeys: bool,
    /// The page can create an account, which means agreeing to the terms.
    pub is_sign_up: bool,
    /// A form on the page may end at an OAuth client, so `form-action` cannot be restricted.
    pub leads_to_client: bool,
}

/// Renders the content inside the layout. Styles and scripts are inline, under a nonce, so that a page costs one
/// request and one Lambda invocation.
pub fn page(visit: &Visit, title: &str, content: &impl Template, options: PageOptions) -> Response {
    let PageOptions { uses_passkeys, is_sign_up, leads_to_client } = options;
    let (settings, nonce) = (visit.call.settings(), random_text::<16>());
    let layout = Layout {
        brand: &settings.brand,
        title,
        nonce: &nonce,
        content: content.to_string(),
        uses_passkeys,
        is_sign_up,
    };
    let origin = |url: &Url| format!(" {}", url.origin().ascii_serialization());
    let logo: String = settings.brand.logo_url.iter().map(origin).collect();
    // The operator's stylesheet may load fonts and images from its own origin.
    let theme: String = settings.brand.stylesheet_url.iter().map(origin).collect();
    let fonts = if theme.is_empty() { String::new() } else { format!("; font-src data:{theme}") };
    // Browsers also apply `form-action` to the redirect that follows a form.
    let returns: String = settings.return_urls.iter().map(origin).collect();
    // They apply it to every later redirect too, and an OAuth client's callback may redirect anywhere.
    let form_action =
        if leads_to_client || visit.serves_client() { String::new() } else { format!("form-action 'self'{returns}; ") };
    let connect = if uses_passkeys { "; connect-src 'self'" } else { "" };
    let policy = format!(
        "default-src 'none'; style-src 'nonce-{nonce}'; script-src 'nonce-{nonce}'; img-src data:{logo}{theme}; \
         {form_action}frame-ancestors 'none'; base-uri 'none'{connect}{fonts}"
    );
    html(visit, layout.to_string(), &policy)
}

/// Builds the response for an HTML document, with this content security policy and the other security headers.
pub fn html(visit: &Visit, document: String, policy: &str) -> Response {
    let mut response = Response::new(document);
    if let Some(refusal) = &visit.refusal {
        *response.status_mut() = refusal.status();
        response.extensions_mut().insert(refusal.clone());
    }
    let fixed = HeaderValue::from_static;
    let headers = response.headers_mut();
    headers.insert(CONTENT_TYPE, fixed("text/html; charset=utf-8"));
    headers.insert(CONTENT_SECURITY_POLICY, policy.parse().unwrap_or(fixed("default-src 'none'")));
    headers.insert(REFERRER_POLICY, fixed("no-referrer"));
    headers.insert(X_FRAME_OPTIONS, fixed("DENY"));
    visit.set_browser_cookie(&mut response);
    response
}

/// The message at the top of a page, which says what has just been done or why it was refused.
#[derive(Template, Default)]
#[template(path = "banner.html")]
pub struct Banner {
    done: Option<&'static str>,
    problem: Option<String>,
}

impl askama::filters::HtmlSafe for Banner {}

impl Banner {
    /// The banner of an account page. Build it after the page's forms, which may already show the error beside a field.
    pub fn of(visit: &Visit) -> Self {
        let done = match visit.done {
            "sent" => "We have sent a new code.",
            "verified" => "Your email address is verified.",
            "reset" => "Your password is set.",
            "signed-out" => "You are signed out.",
            "deleted" => "Your account has been deleted.",
            "profile" => "Your profile is saved.",
            "password" => "Your password is changed, and your other sessions are signed out.",
            "email" => "We have sent a link to the new email address. Follow it to finish.",
            "first-password" => "Your password is set, and your other sessions are signed out.",
            "confirmed" => "Thank you. You can make your change now.",
            "linked" => "The provider is linked.",
            "unlinked" => "The provider is unlinked, and your other sessions are signed out.",
            "disconnected" => "That app no longer has access.",
            "revoked" => "That session is signed out.",
            "totp-off" => "Two-step verification is off.",
            "passkey-added" => "Your passkey is added.",
            "passkey-renamed" => "Your passkey is renamed.",
            "passkey-removed" => "Your passkey is removed.",
            _ => "",
        };
        Self::with_message(visit, done)
    }

    /// A banner with this success message, or with the visit's error if that has not been shown elsewhere.
    pub fn with_message(visit: &Visit, done: &'static str) -> Self {
        let refusal = visit
            .refusal
            .as_ref()
            .filter(|error| !visit.refusal_is_shown.load(Relaxed) && **error != Error::InvalidLink);
        Self { done: Some(done).filter(|done| !done.is_empty()), problem: refusal.map(error_message) }
    }
}

/// A page with one purpose: a title, a sentence, a form or two, and links to other pages.
#[derive(Template, Default)]
#[template(path = "card.html")]
pub struct Card {
    title: String,
    lead: String,
    banner: Banner,
    /// An introductory sentence, and the bullet points that complete it.
    points: Option<(&'static str, Vec<String>)>,
    enrolment: Option<Enrolment>,
    codes: Vec<String>,
    /// The recovery codes as a text file, in a `data:` URL.
    download: String,
    providers: Vec<ProviderButton>,
    forms: Vec<HtmlForm>,
    button: Option<(&'static str, String)>,
    links: Vec<(&'static str, &'static str, String)>,
    is_sign_up: bool,
}

impl Card {
    pub fn new(title: impl Into<String>, lead: impl Into<String>) -> Self {
        Self { title: title.into(), lead: lead.into(), ..Self::default() }
    }

    /// Appends a sentence to the text under the title.
    pub fn append_to_lead(self, sentence: &str) -> Self {
        Self { lead: format!("{} {sentence}", self.lead), ..self }
    }

    pub fn form(mut self, form: HtmlForm) -> Self {
        self.forms.push(if self.forms.is_empty() { form.focused() } else { form });
        self
    }

    pub fn providers(self, providers: Vec<ProviderButton>) -> Self {
        Self { providers, ..self }
    }

    /// Marks the page as one that can create an account. See [`PageOptions::is_sign_up`].
    pub fn signing_up(self) -> Self {
        Self { is_sign_up: true, ..self }
    }

    pub fn points(self, heading: &'static str, points: Vec<String>) -> Self {
        Self { points: Some((heading, points)), ..self }
    }

    pub fn link(mut self, question: &'static str, label: &'static str, url: String) -> Self {
        self.links.push((question, label, url));
        self
    }

    pub fn back_to_sign_in(self, visit: &Visit) -> Self {
        self.link("", "Back to sign in", visit.url_with_email("sign-in", &[]))
    }

    pub fn button(self, label: &'static str, url: String) -> Self {
        Self { button: Some((label, url)), ..self }
    }

    pub fn enrolment(self, enrolment: Enrolment) -> Self {
        Self { enrolment: Some(enrolment), ..self }
    }

    pub fn codes(self, heading: &str, codes: Vec<String>) -> Self {
        let file = BASE64_STANDARD.encode(format!("{heading}\n\n{}\n", codes.join("\n")));
        Self { codes, download: format!("data:text/plain;charset=utf-8;base64,{file}"), ..self }
    }

    pub fn show(self, visit: &Visit) -> Response {
        let card = Self { banner: Banner::of(visit), ..self };
        let uses_passkeys = card.forms.iter().any(HtmlForm::uses_passkeys);
        let leads_to_client = card.forms.iter().any(|form| form.leads_to_client);
        page(visit, &card.title, &card, PageOptions { uses_passkeys, is_sign_up: card.is_sign_up, leads_to_client })
    }
}
