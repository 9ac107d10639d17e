//! The consent page, which the authorization and device flows share, and reading the user's answer to it.

use postern_shared::flows::oauth::{ConsentRequest, Decision};
use postern_shared::flows::sessions::Caller;
use url::Url;

use crate::html::form::HtmlForm;
use crate::html::labels::{abilities, client_name};
use crate::html::layout::Card;
use crate::html::visit::Visit;

/// Builds the consent page. Its Allow and Deny buttons both post to `page`, with `request_field` as a hidden field.
pub fn card(visit: &Visit, question: &ConsentRequest, page: &str, request_field: (&'static str, &str)) -> Card {
    let form = |id, submit| {
        HtmlForm::with_id(visit, page, id, submit, [])
            .with(request_field.0, request_field.1)
            .with("user", &question.user_id.to_string())
    };
    let mut card = Card::new(
        format!("Allow {}?", client_name(&question.client_name, &question.client_id)),
        format!("You are signed in as {}.", question.email),
    );
    if let Some(uri) = &question.redirect_uri {
        card = card.append_to_lead(&format!("Your answer goes to {}.", destination(uri)));
    }
    let abilities = if question.opens_account {
        vec!["Have full access to your account".into()]
    } else {
        abilities(&question.reach)
    };
    card.points("Until you revoke it in your account settings, it can:", abilities)
        .form(form("allow", "Allow"))
        .form(form("deny", "Deny").styled("secondary"))
        .link("Not you?", "Use another account", visit.url("sign-in", &[]))
}

/// Reads the user's answer. An Allow gives `None` if the user who was asked is no longer the one signed in, for example
/// after a sign-in in another tab.
pub fn decision(visit: &Visit, caller: Option<&Caller>) -> Option<Decision> {
    match visit.field("id") {
        "allow" => caller.filter(|caller| caller.user.id.to_string() == visit.field("user")).map(|_| Decision::Allow),
        _ => Some(Decision::Deny),
    }
}

fn destination(redirect_uri: &str) -> String {
    let url = Url::parse(redirect_uri).ok().filter(|url| url.scheme() == "https");
    url.as_ref().and_then(Url::host_str).unwrap_or("a program on this device").to_owned()
}
