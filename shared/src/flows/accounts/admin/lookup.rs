//! Finding a user by a whole name or id.

use futures_util::future::try_join_all;
use uuid::Uuid;

use crate::model::{Email, Error, Handle, Result, User};
use crate::services::Context;
use crate::services::store::{Page, Stored};

const KINDS: [&str; 4] = ["id", "email", "username", "external_id"];

/// By UUID, integer id, address, username or external id. Users choose their usernames, so a name that fits
/// two accounts is refused. A prefix, `id:`, `email:`, `username:` or `external_id:`, says which kind is meant.
pub async fn find(cx: &Context, name: &str) -> Result<Stored<User>> {
    let name = name.trim();
    let mut found = all_named(cx, name).await?;
    if found.len() > 1 {
        let choices: Vec<_> = found.iter().map(|(kind, user)| format!("{kind}:{name} for {}", user.email)).collect();
        return Err(Error::field("user", format!("{name} names more than one user. Say {}", choices.join(", or "))));
    }
    found.pop().map(|(_, user)| user).ok_or(Error::UserNotFound)
}

/// Everyone whom the name fits, each with the kind of name that it is for them.
pub(super) async fn all_named(cx: &Context, name: &str) -> Result<Vec<(&'static str, Stored<User>)>> {
    let (kinds, name) = match name.split_once(':').filter(|(kind, _)| KINDS.contains(kind)) {
        Some((said, name)) => (Vec::from_iter(KINDS.into_iter().filter(|kind| *kind == said)), name.trim()),
        None => (KINDS.into(), name),
    };
    let users = try_join_all(kinds.iter().map(|kind| find_by(cx, kind, name))).await?;
    let mut found: Vec<(&str, Stored<User>)> = Vec::new();
    for (kind, user) in kinds.into_iter().zip(users) {
        found.extend(user.filter(|user| found.iter().all(|(_, other)| other.id != user.id)).map(|user| (kind, user)));
    }
    Ok(found)
}

async fn find_by(cx: &Context, kind: &str, name: &str) -> Result<Option<Stored<User>>> {
    let handle = match (kind, Uuid::try_parse(name)) {
        ("id", Ok(id)) => return cx.app.store.user(id).await,
        ("id", _) => name.parse().ok().map(Handle::Number),
        ("external_id", _) => return cx.app.store.user_by_external_id(name).await,
        ("email", _) => Email::parse(name).ok().map(Handle::Email),
        _ => Some(Handle::username(name)),
    };
    match handle {
        Some(handle) => cx.app.store.user_by(&[handle]).await,
        None => Ok(None),
    }
}

/// By ids only, so that nobody can catch an admin's request with a username. What could be one of our
/// own ids is taken for nothing else.
pub async fn find_by_id(cx: &Context, id: &str) -> Result<Stored<User>> {
    let is_ours = Uuid::try_parse(id).is_ok() || id.parse::<u64>().is_ok();
    find_by(cx, if is_ours { "id" } else { "external_id" }, id).await?.ok_or(Error::NotFound)
}

/// A page of all users, or the one user who has every handle given.
pub async fn list(cx: &Context, matching: &[Handle], cursor: Option<&str>, limit: u8) -> Result<Page<Stored<User>>> {
    if matching.is_empty() {
        return cx.app.store.list(cursor, limit).await;
    }
    Ok(page_of_one(cx.app.store.user_by(matching).await?, matching))
}

/// [`list`], among the users with this external id.
pub async fn list_by_external_id(cx: &Context, id: &str, matching: &[Handle]) -> Result<Page<Stored<User>>> {
    Ok(page_of_one(cx.app.store.user_by_external_id(id).await?, matching))
}

fn page_of_one(user: Option<Stored<User>>, matching: &[Handle]) -> Page<Stored<User>> {
    let user = user.filter(|user| matching.iter().all(|handle| Handle::all_of(user).contains(handle)));
    Page { items: user.into_iter().collect(), next: None }
}
