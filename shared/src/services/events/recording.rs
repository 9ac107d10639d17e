//! Which events a change makes, and what they say.

use chrono::TimeDelta;
use serde_json::{Value, json};

use super::{Event, Payload, queues};
use crate::model::EventType::{self, SessionCreated, UserCreated, UserDeleted, UserUpdated, UserVerified};
use crate::model::{Result, Session, Time, User, UserView};
use crate::services::App;
use crate::services::outbox::OutboxItem;
use crate::services::store::Transaction;

/// What `user.verified` already tells.
const VERIFICATION: [&str; 2] = ["is_email_verified", "email_state"];

/// Adds the events for a write that turns `before` into `after`. `None` is a user who is not there.
pub(crate) fn user_changed(app: &App, tx: &mut Transaction, before: Option<&User>, after: Option<&User>) -> Result<()> {
    let Some(user) = after.or(before).filter(|_| has_receiver(app)) else { return Ok(()) };
    let view = json!(UserView::from(user));
    move_expiry(app, tx, user, before.and_then(|user| user.expires_at), after.and_then(|user| user.expires_at))?;
    let is_newly_verified = user.email_verified && before.is_none_or(|before| !before.email_verified);
    match (before, after) {
        (None, _) => enqueue(app, tx, UserCreated, user, || view.clone())?,
        (_, None) => enqueue(app, tx, UserDeleted, user, || view.clone())?,
        (Some(before), Some(after)) => {
            let changed = differences(before, after);
            if changed.iter().any(|field| !is_newly_verified || !VERIFICATION.contains(&field.as_str())) {
                let mut data = view.clone();
                data["changed"] = json!(changed);
                enqueue(app, tx, UserUpdated, user, || data)?;
            }
        }
    }
    if is_newly_verified { enqueue(app, tx, UserVerified, user, || view) } else { Ok(()) }
}

/// No transaction removes a pending sign-up that expires, so its `user.deleted` is queued ahead, and taken back if the
/// account is kept or deleted first.
fn move_expiry(app: &App, tx: &mut Transaction, user: &User, before: Option<Time>, after: Option<Time>) -> Result<()> {
    // By then, no request that read the account in time is still under way.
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
fn differences(before: &User, after: &User) -> Vec<String> {
    let facts = |user: &User| {
        let mut facts = json!(UserView::from(user));
        facts["updated_at"] = Value::Null;
        facts["identities"] = user.identities.iter().map(|identity| json!([identity.id(), identity.email])).collect();
        facts["passkeys"] = user.passkeys.iter().map(|passkey| json!(passkey.id)).collect();
        facts["password"] = json!(user.password_hash);
        facts
    };
    let (before, after) = (facts(before), facts(after));
    let fields = after.as_object().into_iter().flatten();
    fields.filter(|(name, value)| before[name] != **value).map(|(name, _)| name.clone()).collect()
}

pub(crate) fn session_opened(app: &App, tx: &mut Transaction, user: &User, session: &Session) -> Result<()> {
    enqueue(app, tx, SessionCreated, user, || about_session(session))
}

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

/// One letter for each receiver, so that one which fails does not cause repeats at the other.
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
