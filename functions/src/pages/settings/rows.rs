//! The rows of the settings page's lists: providers, passkeys, connected apps and sessions.

use postern_shared::flows::accounts::User;
use postern_shared::flows::identities::ProviderList;
use postern_shared::flows::oauth::Consent;
use postern_shared::flows::sessions::Session;
use uuid::Uuid;

use super::reauthentication::ProofPrompt;
use crate::html::form::{HtmlForm, Input};
use crate::html::labels::{abilities, client_name, day, session_name};
use crate::html::visit::Visit;

/// A provider, a passkey, an app or a session, with the forms that act on it.
pub struct Row {
    pub name: String,
    pub detail: String,
    pub action: &'static str,
    pub forms: Vec<HtmlForm>,
}

/// Lists the user's linked identities, and then the providers that they could still link.
pub fn provider_rows(visit: &Visit, user: &User, prompt: &ProofPrompt, providers: &ProviderList) -> Vec<Row> {
    let form = |page, id: &str, submit| {
        prompt.guard(HtmlForm::with_id(visit, page, id, submit, prompt.password()).for_account(user.email.as_str()))
    };
    let linked = user.identities().iter().map(|identity| Row {
        name: providers.label_of(identity).to_owned(),
        detail: match (&identity.email, providers.provider_of(identity)) {
            (_, None) => "No longer offered here".into(),
            (Some(email), _) => format!("Linked as {email}"),
            (None, _) => "Linked".into(),
        },
        action: "Unlink",
        forms: vec![form("unlink", &identity.id(), "Unlink, and sign out elsewhere").styled("danger")],
    });
    let offered: Vec<_> =
        providers.domain_owner(&user.email).map_or_else(|| providers.with_buttons().collect(), |only| vec![only]);
    let others = offered
        .into_iter()
        .filter(|provider| !user.identities().iter().any(|own| provider.handles_issuer(&own.issuer)));
    let others = others.map(|provider| Row {
        name: provider.label.clone(),
        detail: "Not linked".into(),
        action: "Link",
        forms: vec![form("link", &provider.name, "Continue")],
    });
    linked.chain(others).collect()
}

pub fn passkey_rows(visit: &Visit, user: &User, prompt: &ProofPrompt) -> Vec<Row> {
    let rows = user.passkeys().iter().map(|passkey| {
        let id = passkey.id.to_string();
        let used = passkey.last_used_at.map_or_else(|| "never used".into(), |at| format!("last used {}", day(at)));
        let name = Input::text("name", "Name", "off").value(Some(&passkey.name));
        let remove = HtmlForm::with_id(visit, "passkey-remove", &id, "Remove passkey", prompt.password());
        Row {
            name: passkey.name.clone(),
            detail: format!("Added {}, {used}", day(passkey.created_at)),
            action: "Edit",
            forms: vec![
                HtmlForm::with_id(visit, "passkey-rename", &id, "Rename", [name]).styled("secondary"),
                prompt.guard(remove.for_account(user.email.as_str()).styled("danger")),
            ],
        }
    });
    rows.collect()
}

pub fn app_row(visit: &Visit, consent: &Consent) -> Row {
    Row {
        name: client_name(&consent.client_name, &consent.client_id),
        detail: format!("Allowed {}. {}.", day(consent.granted_at), abilities(&consent.reach).join(". ")),
        action: "",
        forms: vec![HtmlForm::with_id(visit, "disconnect", &consent.id.to_string(), "Revoke", []).styled("secondary")],
    }
}

pub fn session_row(visit: &Visit, session: &Session, current: Uuid) -> Row {
    let revoke = || HtmlForm::with_id(visit, "revoke", &session.id.to_string(), "Revoke", []).styled("secondary");
    Row {
        name: session_name(session),
        detail: format!(
            "{} · {}",
            session.ip.as_deref().unwrap_or("Unknown IP address"),
            session.last_used_at.format("%-d %b %Y, %H:%M UTC")
        ),
        action: "",
        forms: (session.id != current).then(revoke).into_iter().collect(),
    }
}
