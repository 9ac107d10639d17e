//! The rows of the lists on a user's page: sign-in methods and sessions.

use postern_shared::flows::accounts::User;
use postern_shared::flows::factors::totp;
use postern_shared::flows::identities::ProviderList;
use postern_shared::flows::sessions::{Method, Session};
use postern_shared::{Context, Result, Time};

use super::format::{ago, counted, day};
use crate::html::labels::session_name;

/// A sign-in method or a session.
pub struct Row {
    pub name: String,
    pub detail: String,
    pub removal: Option<Removal>,
}

/// The button that removes what a row shows. `action` and `item` are passed to the confirmation page.
pub struct Removal {
    pub label: &'static str,
    pub action: &'static str,
    pub item: String,
}

impl Row {
    fn removed_by(self, label: &'static str, action: &'static str, item: impl ToString) -> Self {
        Self { removal: Some(Removal { label, action, item: item.to_string() }), ..self }
    }
}

fn row(name: impl Into<String>, detail: impl Into<String>) -> Row {
    Row { name: name.into(), detail: detail.into(), removal: None }
}

fn last_use(at: Option<Time>, now: Time) -> String {
    at.map_or("Never used".into(), |at| format!("Last used: {}", ago(at, now)))
}

/// Lists the user's password, authenticator app, passkeys and linked identities.
pub fn sign_in_methods(cx: &Context, user: &User, providers: &ProviderList) -> Result<Vec<Row>> {
    let password = match providers.domain_owner(&user.email) {
        Some(only) => format!("Not used. This domain signs in with {}", only.label),
        None if user.awaits_cognito() => "Cognito still checks it, and any second factor".into(),
        None if user.has_password() => "Set".into(),
        None => "None".into(),
    };
    let mut rows = vec![row("Password", password)];
    rows.push(match user.has_totp() {
        true => {
            let codes = counted(totp::recovery_codes_left(cx, user)?, "recovery code");
            row("Authenticator app", format!("On, with {codes} left")).removed_by("Remove", "remove-totp", "")
        }
        false => row("Authenticator app", "None"),
    });
    for passkey in user.passkeys() {
        let detail = format!("Added {} · {}", day(passkey.created_at), last_use(passkey.last_used_at, cx.now()));
        rows.push(row(format!("Passkey “{}”", passkey.name), detail).removed_by(
            "Remove",
            "remove-passkey",
            passkey.id,
        ));
    }
    for identity in user.identities() {
        let account = identity.email.as_ref().map_or(identity.subject.as_str(), |email| email.as_str());
        let detail = format!("Linked as {account} · {}", last_use(identity.last_used_at, cx.now()));
        rows.push(row(providers.label_of(identity), detail).removed_by("Unlink", "unlink", identity.id()));
    }
    Ok(rows)
}

pub fn session(cx: &Context, session: &Session) -> Row {
    let methods = session.methods.iter().filter_map(|method| match method {
        Method::Password => Some("password"),
        Method::Email => Some("email"),
        Method::Totp => Some("authenticator app"),
        Method::RecoveryCode => Some("recovery code"),
        Method::Passkey => Some("passkey"),
        Method::Provider => session.provider.as_deref(),
        Method::MultipleFactors => None,
    });
    let detail = format!(
        "{} · By {} on {} · {}",
        session.ip.as_deref().unwrap_or("Unknown IP address"),
        Vec::from_iter(methods).join(" and "),
        day(session.created_at),
        last_use(Some(session.last_used_at), cx.now()),
    );
    row(session_name(session), detail).removed_by("End", "end-session", session.id)
}
