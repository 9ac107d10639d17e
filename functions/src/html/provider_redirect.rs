//! The page that forwards a browser to a provider automatically.

use http::header::REFRESH;
use postern_shared::flows::identities::Provider;
use postern_shared::http::Response;

use super::layout::Card;
use super::provider_button::ProviderButton;
use super::visit::Visit;

/// A page that forwards to the provider with a `Refresh` header. A form's handler replies with this, because a redirect
/// would be subject to `form-action`.
pub fn redirect_page(visit: &Visit, provider: &Provider, lead: &str, query: &[(&str, &str)]) -> Response {
    let button = ProviderButton::new(visit, provider, "Continue", query);
    let refresh = format!("0; url={}", button.url).parse().ok();
    let mut page = Card::new(format!("Taking you to {}", provider.label), lead).providers(vec![button]).show(visit);
    page.headers_mut().extend(refresh.map(|refresh| (REFRESH, refresh)));
    page
}

/// The [`redirect_page`] for someone whose email address is at one of the provider's SSO domains.
pub fn sso_redirect_page(visit: &Visit, provider: &Provider) -> Response {
    let typed = visit.email();
    let hint = typed.as_ref().map(|email| ("email", email.as_str()));
    redirect_page(visit, provider, "Your organisation signs in there.", hint.as_slice())
}
