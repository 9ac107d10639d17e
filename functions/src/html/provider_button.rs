//! The "Sign in with ..." buttons. They are links and not forms, because a browser applies the page's `form-action`
//! policy to every redirect that follows a form, including the provider's own redirects.

use askama::Template;
use postern_shared::flows::identities::{Provider, ProviderKind, ProviderList, providers};

use super::visit::Visit;
use crate::call::Call;

#[derive(Template)]
#[template(path = "provider.html")]
pub struct ProviderButton {
    kind: ProviderKind,
    text: String,
    pub(super) url: String,
}

impl askama::filters::HtmlSafe for ProviderButton {}

impl ProviderButton {
    /// `verb` is "Sign in", "Sign up" or "Continue".
    pub fn new(visit: &Visit, provider: &Provider, verb: &str, query: &[(&str, &str)]) -> Self {
        // Microsoft's branding rules allow no other wording.
        let verb = if provider.kind == ProviderKind::Microsoft { "Sign in" } else { verb };
        let text = format!("{verb} with {}", provider.label);
        Self { kind: provider.kind, text, url: visit.start_url(&provider.name, query) }
    }

    pub fn all(visit: &Visit, directory: &ProviderList, verb: &str) -> Vec<Self> {
        directory.with_buttons().map(|provider| Self::new(visit, provider, verb, &[])).collect()
    }
}

/// Reads the providers for display, and returns none if that fails. A page without its buttons is better than no page.
pub async fn providers_to_show(call: &Call) -> ProviderList {
    let directory = providers::list(&call.cx).await;
    directory
        .inspect_err(|error| tracing::warn!(kind = "providers_not_shown", cause = error.cause()))
        .unwrap_or_default()
}
