//! A user's history, as the console shows it.

use askama::Template;
use postern_shared::Result;
use postern_shared::flows::accounts::User;
use postern_shared::model::{Actor, AuditEvent, HistoryEntry};
use postern_shared::services::store::Stored;
use uuid::Uuid;

use super::format;
use super::table::{PAGE_SIZE, Pager, cursor};
use crate::html::labels::device;
use crate::html::visit::Visit;

/// One page of a user's history.
#[derive(Template)]
#[template(path = "console/activity.html")]
pub struct Activity {
    pub lines: Vec<Line>,
    kept_for_days: i64,
    is_off: bool,
    pager: Pager,
}

impl askama::filters::HtmlSafe for Activity {}

/// One history entry, formatted for display.
pub struct Line {
    what: String,
    times: u32,
    is_warning: bool,
    /// The entry's details, who acted, and their IP address and device.
    notes: String,
    when: String,
}

impl Activity {
    pub async fn of(visit: &Visit<'_>, user_id: Uuid) -> Result<Self> {
        let app = &visit.call.cx.app;
        let page = app.store.history(user_id, cursor(visit), PAGE_SIZE).await?;
        let admin_of = |entry: &HistoryEntry| if let Some(Actor::User(id)) = entry.actor { Some(id) } else { None };
        let admins = app.store.users(Vec::from_iter(page.items.iter().filter_map(admin_of))).await?;
        Ok(Self {
            lines: page.items.iter().map(|entry| Line::of(entry, &admins)).collect(),
            kept_for_days: app.settings.history_lifetime.num_days().max(1),
            is_off: app.settings.history_lifetime.is_zero(),
            pager: Pager::new(visit, "user", &[("id", &user_id.to_string())], page.next.as_deref()),
        })
    }
}

impl Line {
    fn of(entry: &HistoryEntry, admins: &[Stored<User>]) -> Self {
        let by = entry.actor.as_ref().map(|actor| match actor {
            Actor::User(id) => match admins.iter().find(|admin| admin.id == *id) {
                Some(admin) => format!("by {}", admin.email),
                None => format!("by the deleted user {id}"),
            },
            Actor::Client(id) => format!("by the client {id}"),
            Actor::Operator(name) if name.is_empty() => "on the command line".into(),
            Actor::Operator(name) => format!("by {name} on the command line"),
        });
        let notes = [details(entry), by, entry.ip.clone(), entry.user_agent.as_deref().map(device)];
        Self {
            what: entry.words().to_owned(),
            times: entry.times,
            is_warning: entry.audit().is_some_and(AuditEvent::is_warning),
            notes: Vec::from_iter(notes.into_iter().flatten()).join(" · "),
            when: format::moment(entry.at),
        }
    }
}

fn details(entry: &HistoryEntry) -> Option<String> {
    match (entry.audit()?, entry.detail.as_deref()) {
        (AuditEvent::LoggedIn | AuditEvent::LoginFailed, None) => Some("password".into()),
        (
            AuditEvent::UserUpdated | AuditEvent::UserCreated | AuditEvent::UserInvited | AuditEvent::InvitationRenewed,
            Some(changes),
        ) => Some(Vec::from_iter(changes.split(' ').map(describe_change)).join(", ")),
        (_, detail) => detail.map(str::to_owned),
    }
}

/// Turns one logged change by an admin, such as `is_active=false`, into display text.
fn describe_change(logged: &str) -> String {
    match logged {
        "is_active=true" => "enabled".into(),
        "is_active=false" => "disabled".into(),
        "email_verified=true" => "email address verified".into(),
        "email_verified=false" => "email address no longer verified".into(),
        "is_verified=true" => "vetted".into(),
        "is_verified=false" => "no longer vetted".into(),
        "groups=" => "groups removed".into(),
        "totp" => "authenticator app removed".into(),
        "passkeys" => "passkey removed".into(),
        "identities" => "provider unlinked".into(),
        other => other.replacen('=', ": ", 1),
    }
}
