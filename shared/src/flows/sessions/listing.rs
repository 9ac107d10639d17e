//! Listing a user's sessions.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use uuid::Uuid;

use crate::flows::caller::Caller;
use crate::model::rules::SignInRules;
use crate::model::{Error, OauthClient, Result, Session, User};
use crate::services::Context;
use crate::services::providers::registry;
use crate::services::store::{Page, Stored};

/// The caller's live sessions, newest first.
pub async fn list(cx: &Context, caller: &Caller) -> Result<Vec<Session>> {
    live(cx, &caller.rules, &caller.user).await
}

/// [`list`], for an admin.
pub async fn of(cx: &Context, user: &User) -> Result<Vec<Session>> {
    live(cx, &registry::rules(&cx.app).await?, user).await
}

async fn live(cx: &Context, rules: &SignInRules, user: &User) -> Result<Vec<Session>> {
    let stored = cx.app.store.partition::<Session>(&Session::partition_of(user.id)).await?;
    let mut live: Vec<_> =
        stored.into_iter().map(Stored::into_inner).filter(|s| rules.is_session_valid(s, user)).collect();
    let clients =
        stored_clients(cx, live.iter().filter_map(|session| Some(&session.delegation.as_ref()?.client_id))).await?;
    live.retain(|session| match &session.delegation {
        Some(delegation) if !OauthClient::is_url(&delegation.client_id) => {
            rules.is_valid_with_client(session, user, clients.get(&delegation.client_id))
        }
        _ => true,
    });
    live.sort_by_key(|session| Reverse(Position::of(session)));
    Ok(live)
}

/// Reads the registered OAuth clients that have these ids. An id that is the URL of a metadata document has no stored
/// client, and is skipped.
pub(crate) async fn stored_clients(
    cx: &Context,
    ids: impl Iterator<Item = &String>,
) -> Result<BTreeMap<String, OauthClient>> {
    let ids: BTreeSet<_> = ids.filter(|id| !OauthClient::is_url(id)).collect();
    let mut clients = BTreeMap::new();
    for keys in Vec::from_iter(ids.into_iter().map(|id| OauthClient::key_for(id))).chunks(100) {
        let found = cx.app.store.get_many::<OauthClient>(keys).await?;
        clients.extend(found.into_iter().map(|client| (client.id.clone(), client.into_inner())));
    }
    Ok(clients)
}

/// Returns up to `limit` sessions of [`list`]. A cursor stays valid when sessions begin or end between pages.
pub async fn page(cx: &Context, caller: &Caller, cursor: Option<&str>, limit: usize) -> Result<Page<Session>> {
    let refusal = || Error::field("cursor", "The cursor is not one that this list returned");
    let after = cursor.map(|cursor| Position::parse(cursor).ok_or_else(refusal)).transpose()?;
    let mut items = list(cx, caller).await?;
    items.retain(|session| after.is_none_or(|after| Position::of(session) < after));
    let has_more = items.len() > limit;
    items.truncate(limit);
    let next = items.last().filter(|_| has_more).map(|last| Position::of(last).cursor());
    Ok(Page { items, next })
}

/// A session's position in order of creation. A cursor is this value as text.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Position {
    created_at_millis: i64,
    id: Uuid,
}

impl Position {
    fn of(session: &Session) -> Self {
        Self { created_at_millis: session.created_at.timestamp_millis(), id: session.id }
    }

    fn cursor(self) -> String {
        format!("{}_{}", self.created_at_millis, self.id)
    }

    fn parse(cursor: &str) -> Option<Self> {
        let (millis, id) = cursor.split_once('_')?;
        Some(Self { created_at_millis: millis.parse().ok()?, id: id.parse().ok()? })
    }
}
