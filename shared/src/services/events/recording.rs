//! Works out which events a change causes and what they contain, and queues them.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::{Event, Payload, queues};
use crate::model::EventType::{self, SessionCreated, UserCreated, UserDeleted, UserUpdated, UserVerified};
use crate::model::{Result, Session, Time, User, UserView};
use crate::services::App;
use crate::services::outbox::OutboxItem;
use crate::services::store::Transaction;

/// The fields whose change `user.verified` already reports, so that they alone cause no `user.updated`.
const VERIFICATION_FIELDS: [&str; 2] = ["is_email_verified", "email_state"];

/// Queues the events for a write that turns `before` into `after`. `before` is `None` when the user is created, and
/// `after` when the user is deleted.
pub(crate) fn user_changed(app: &App, tx: &mut Transaction, before: Option<&User>, after: Option<&User>) -> Result<()> {
    let Some(user) = after.or(before).filter(|_| has_receiver(app)) else { return Ok(()) };
    let view = json!(UserView::from(user));
    move_expiry(app, tx, user, before.and_then(|user| user.expires_at), after.and_then(|user| user.expires_at))?;
    let is_newly_verified = user.email_verified && before.is_none_or(|before| !before.email_verified);
    match (before, after) {
        (None, _) => enqueue(app, tx, UserCreated, user, || view.clone())?,
        (_, None) => enqueue(app, tx, UserDeleted, user, || view.clone())?,
        (Some(before), Some(after)) => {
            let changed = changed_fields(before, after);
            if changed.iter().any(|field| !is_newly_verified || !VERIFICATION_FIELDS.contains(&field.as_str())) {
                let mut data = view.clone();
                data["changed"] = json!(changed);
                enqueue(app, tx, UserUpdated, user, || data)?;
            }
        }
    }
    if is_newly_verified { enqueue(app, tx, UserVerified, user, || view) } else { Ok(()) }
}

/// Keeps a pending sign-up's `user.deleted` in step with its expiry time. No transaction runs when a sign-up expires,
/// so the event is scheduled in advance, and is cancelled if the account is kept or deleted first.
fn move_expiry(app: &App, tx: &mut Transaction, user: &User, before: Option<Time>, after: Option<Time>) -> Result<()> {
    // The event is delayed until every request that read the account before it expired has finished.
    const GRACE: TimeDelta = TimeDelta::minutes(1);
    if before == after || !is_wanted(app, UserDeleted) {
        return Ok(());
    }
    let expiry_event = after.map(|at| (at, event(UserDeleted, user, at, json!(UserView::from(user)))));
    for queue in queues(&app.settings) {
        if let Some(at) = before {
            tx.delete(OutboxItem::scheduled_key(queue, user.id, at + GRACE));
        }
        if let Some((at, event)) = &expiry_event {
            tx.put(&OutboxItem::scheduled(app, queue, event, user.id, *at + GRACE)?)?;
        }
    }
    Ok(())
}

/// The names of the fields that differ. Merely signing in changes none.
fn changed_fields(before: &User, after: &User) -> Vec<String> {
    let comparable = |user: &User| {
        let mut comparable = json!(UserView::from(user));
        comparable["updated_at"] = Value::Null;
        comparable["identities"] =
            user.identities.iter().map(|identity| json!([identity.id(), identity.email])).collect();
        comparable["passkeys"] = user.passkeys.iter().map(|passkey| json!(passkey.id)).collect();
        comparable["password"] = json!(user.password_hash);
        comparable
    };
    let (before, after) = (comparable(before), comparable(after));
    let fields = after.as_object().into_iter().flatten();
    fields.filter(|(name, value)| before[name] != **value).map(|(name, _)| name.clone()).collect()
}

pub(crate) fn session_opened(app: &App, tx: &mut Transaction, user: &User, session: &Session) -> Result<()> {
    enqueue(app, tx, SessionCreated, user, || about_session(session))
}

/// Describes a session as JSON, as in the data of `session.created`.
pub(crate) fn about_session(session: &Session) -> Value {
    json!({
        "id": session.id,
        "user_id": session.user_id,
        "methods": session.methods,
        "provider": session.provider,
        "client_id": session.delegation.as_ref().map(|delegation| &delegation.client_id),
        "ip": session.ip,
        "user_agent": session.user_agent,
        "created_at": session.created_at,
    })
}

/// Queues one outbox item for each receiver, so that retries for one receiver do not cause duplicates at the other.
fn enqueue(app: &App, tx: &mut Transaction, kind: EventType, user: &User, data: impl FnOnce() -> Value) -> Result<()> {
    if !is_wanted(app, kind) {
        return Ok(());
    }
    let event = event(kind, user, app.now(), data());
    queues(&app.settings).try_for_each(|queue| tx.put(&OutboxItem::new(app, queue, &event)?))
}

fn event(kind: EventType, user: &User, at: Time, data: Value) -> Event {
    Event { kind: kind.name().into(), user_id: user.id, payload: Payload::new(kind.name(), at, data) }
}

fn has_receiver(app: &App) -> bool {
    queues(&app.settings).next().is_some()
}

fn is_wanted(app: &App, kind: EventType) -> bool {
    has_receiver(app) && app.settings.callbacks.event_types.contains(&kind)
}
