//! Whether the events that a request queued are exactly those for what it changed in the table.

use std::collections::{BTreeMap, BTreeSet};

use postern_shared::services::events;

use crate::harness::*;

/// The table at one moment.
pub struct Ledger {
    users: BTreeMap<String, Value>,
    sessions: BTreeSet<String>,
    /// By id: the type, and the id of what it is about.
    events: BTreeMap<String, (String, String)>,
}

fn id(item: &Value) -> String {
    item["id"]["S"].as_str().unwrap().to_owned()
}

/// What `user.updated` is about, from the stored item and not from the code that decides it.
fn facts(user: &Value) -> Value {
    let plain = ["email", "username", "role", "is_active", "groups", "app_metadata", "user_metadata", "password_hash"];
    let count = |list: &str| user[list]["L"].as_array().map_or(0, Vec::len);
    let has_totp = user["totp"]["M"]["confirmed"]["BOOL"] == true;
    json!([plain.map(|name| &user[name]), user["profile"], count("passkeys"), count("identities"), has_totp])
}

impl Ledger {
    pub async fn of(stack: &Stack) -> Self {
        let items = events::waiting(&stack.app).await.unwrap();
        let events = items.iter().map(|item| item.event(&stack.app).unwrap()).map(|event| {
            let about = event.payload.body.parse::<Value>().unwrap()["data"]["id"].as_str().unwrap().to_owned();
            (event.payload.id.to_string(), (event.kind, about))
        });
        Self {
            users: stack.items("user").into_iter().map(|user| (id(&user), user)).collect(),
            sessions: stack.items("session").iter().map(id).collect(),
            events: events.collect(),
        }
    }

    /// Returns the ledger as it is now.
    pub async fn assert_balances(&self, stack: &Stack, case: &str) -> Self {
        let now = Self::of(stack).await;
        let mut owed = Vec::new();
        let mut owe = |kind: &str, about: &String| owed.push((kind.to_owned(), about.clone()));
        for (id, user) in &now.users {
            let is_verified = |user: &Value| user["email_verified"]["BOOL"] == true;
            let is_kept = |before: &Value| before["ttl"] != user["ttl"] && !is_verified(user);
            match self.users.get(id) {
                None => owe("user.created", id),
                Some(before) if facts(before) != facts(user) || is_kept(before) => owe("user.updated", id),
                Some(_) => {}
            }
            if is_verified(user) && !self.users.get(id).is_some_and(is_verified) {
                owe("user.verified", id);
            }
        }
        self.users.keys().filter(|id| !now.users.contains_key(*id)).for_each(|id| owe("user.deleted", id));
        now.sessions.difference(&self.sessions).for_each(|id| owe("session.created", id));

        let new = now.events.iter().filter(|(id, _)| !self.events.contains_key(*id));
        let mut queued = Vec::from_iter(new.map(|(_, event)| event.clone()));
        owed.retain(|(kind, _)| stack.app.settings.callbacks.event_types.iter().any(|wanted| wanted.name() == kind));
        queued.sort();
        owed.sort();
        assert_eq!(queued, owed, "{case}");
        // The rest are written ahead, one for each sign-up that will expire.
        let pending = now.users.values().filter(|user| user.get("ttl").is_some()).count();
        assert_eq!(stack.items("event").len() - now.events.len(), pending, "{case}");
        now
    }
}
