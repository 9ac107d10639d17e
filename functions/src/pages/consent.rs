//! Asking whether an app may have what it wants, and taking that back.

use postern_shared::Result;
use postern_shared::flows::oauth::{self, ConsentRequest, Decision, ScopeAndAudience};
use postern_shared::flows::sessions::Caller;
use postern_shared::http::Response;
use url::Url;

use super::html_form::HtmlForm;
use super::layout::Card;
use super::settings::{apply, posted_id};
use super::visit::{SignedInBrowser, Visit};
use crate::call::Call;

/// Both buttons post to `page`, with the field `about`.
pub fn card(visit: &Visit, question: &ConsentRequest, page: &str, about: (&'static str, &str)) -> Card {
    let form = |id, submit| {
        HtmlForm::about(visit, page, id, submit, []).with(about.0, about.1).with("user", &question.user_id.to_string())
    };
    let mut card = Card::new(
        format!("Allow {}?", name(&question.client_name, &question.client_id)),
        format!("You are signed in as {}.", question.email),
    );
    if let Some(uri) = &question.redirect_uri {
        card = card.adding(&format!("Your answer goes to {}.", destination(uri)));
    }
    let abilities = if question.opens_account {
        vec!["Do all that you can with your account".into()]
    } else {
        abilities(&question.reach)
    };
    card.points("Until you revoke it in your account settings, it can:", abilities)
        .form(form("allow", "Allow"))
        .form(form("deny", "Deny").styled("secondary"))
        .link("Not you?", "Use another account", visit.url("sign-in", &[]))
}

/// `None` if someone else has signed in since the question was shown, as in another tab.
pub fn decision(visit: &Visit, caller: Option<&Caller>) -> Option<Decision> {
    match visit.field("id") {
        "allow" => caller.filter(|caller| caller.user.id.to_string() == visit.field("user")).map(|_| Decision::Allow),
        _ => Some(Decision::Deny),
    }
}

/// A client that describes itself can choose any name, but not the host that the description came from.
pub fn name(client_name: &str, client_id: &str) -> String {
    match Url::parse(client_id).ok().as_ref().and_then(Url::host_str) {
        Some(host) => format!("{client_name} ({host})"),
        None => client_name.to_owned(),
    }
}

fn destination(redirect_uri: &str) -> String {
    let url = Url::parse(redirect_uri).ok().filter(|url| url.scheme() == "https");
    url.as_ref().and_then(Url::host_str).unwrap_or("a program on this device").to_owned()
}

pub fn abilities(reach: &ScopeAndAudience) -> Vec<String> {
    let by_scope = reach.scopes.iter().filter_map(|scope| match scope.as_str() {
        "openid" | "offline_access" | "address" => None,
        "profile" => Some("See your name, username, picture, gender and date of birth".into()),
        "email" => Some("See your email address".into()),
        "phone" => Some("See your phone number".into()),
        other => Some(format!("Act for you with the permission “{other}”")),
    });
    let by_resource = reach.resources.iter().map(|resource| format!("Act for you at {resource}"));
    ["Recognise you".to_owned()].into_iter().chain(by_scope).chain(by_resource).collect()
}

pub async fn withdraw(call: &Call, SignedInBrowser(caller): SignedInBrowser, (): ()) -> Result<Response> {
    apply(call, &caller, "disconnected", async { oauth::withdraw_consent(&call.cx, &caller, posted_id(call)?).await })
        .await
}
