//! A user's own sessions.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use uuid::Uuid;

use super::authenticate::stands;
use crate::flows::caller::Caller;
use crate::model::{Error, OauthClient, Result, Session, User};
use crate::services::Context;
use crate::services::store::{Page, Stored};

/// The caller's live sessions, newest first.
pub async fn list(cx: &Context, caller: &Caller) -> Result<Vec<Session>> {
    of(cx, &caller.user).await
}

/// [`list`], for an admin.
pub async fn of(cx: &Context, user: &User) -> Result<Vec<Session>> {
    let stored = cx.app.store.partition::<Session>(&Session::partition_of(user.id)).await?;
    let mut live: Vec<_> = stored.into_iter().map(Stored::into_inner).filter(|s| stands(cx, s, user)).collect();
    let removed =
        removed_clients(cx, live.iter().filter_map(|session| Some(&session.delegation.as_ref()?.client_id))).await?;
    live.retain(|session| session.delegation.as_ref().is_none_or(|own| !removed.contains(&own.client_id)));
    live.sort_by_key(|session| Reverse(Place::of(session)));
    Ok(live)
}

/// Those of these ids whose clients are gone. What users gave them is of no use, but is still stored.
pub(crate) async fn removed_clients(cx: &Context, ids: impl Iterator<Item = &String>) -> Result<BTreeSet<String>> {
    let mut missing: BTreeSet<_> = ids.filter(|id| !OauthClient::is_url(id)).cloned().collect();
    for keys in Vec::from_iter(missing.iter().map(|id| OauthClient::key_for(id))).chunks(100) {
        for client in cx.app.store.get_many::<OauthClient>(keys).await? {
            missing.remove(&client.id);
        }
    }
    Ok(missing)
}

/// Up to `limit` of [`list`]. A cursor stays good when sessions begin and end between pages.
pub async fn page(cx: &Context, caller: &Caller, cursor: Option<&str>, limit: usize) -> Result<Page<Session>> {
    let refusal = || Error::field("cursor", "The cursor is not one that this list returned");
    let after = cursor.map(|cursor| Place::parse(cursor).ok_or_else(refusal)).transpose()?;
    let mut items = list(cx, caller).await?;
    items.retain(|session| after.is_none_or(|after| Place::of(session) < after));
    let has_more = items.len() > limit;
    items.truncate(limit);
    let next = items.last().filter(|_| has_more).map(|last| Place::of(last).cursor());
    Ok(Page { items, next })
}

/// Where a session stands in order of age.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Place {
    created_at_millis: i64,
    id: Uuid,
}

impl Place {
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
