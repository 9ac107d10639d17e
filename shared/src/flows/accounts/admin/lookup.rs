//! Finding a user by an exact name or id.

use futures_util::future::try_join_all;
use uuid::Uuid;

use crate::model::{Email, Error, Handle, Result, User};
use crate::services::Context;
use crate::services::store::{Page, Stored};

const KINDS: [&str; 4] = ["id", "email", "username", "external_id"];

/// Finds a user by UUID, integer id, email address, username or external id. Users choose their own usernames, so a
/// name that matches two accounts is refused. A prefix (`id:`, `email:`, `username:` or `external_id:`) says which kind
/// of name is meant.
pub async fn find(cx: &Context, name: &str) -> Result<Stored<User>> {
    let name = name.trim();
    let mut found = all_named(cx, name).await?;
    if found.len() > 1 {
        let choices: Vec<_> = found.iter().map(|(kind, user)| format!("{kind}:{name} for {}", user.email)).collect();
        return Err(Error::field("user", format!("{name} names more than one user. Say {}", choices.join(", or "))));
    }
    found.pop().map(|(_, user)| user).ok_or(Error::UserNotFound)
}

/// Returns every user whom the name matches, each with the kind of name that matched.
pub(super) async fn all_named(cx: &Context, name: &str) -> Result<Vec<(&'static str, Stored<User>)>> {
    let (kinds, name) = match name.split_once(':').filter(|(kind, _)| KINDS.contains(kind)) {
        Some((prefix, name)) => (Vec::from_iter(KINDS.into_iter().filter(|kind| *kind == prefix)), name.trim()),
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

/// Finds a user by id only, so that nobody can divert an admin's request by choosing a username that looks like an id.
/// A UUID or an integer is always taken as Postern's own id, and never as an external id.
pub async fn find_by_id(cx: &Context, id: &str) -> Result<Stored<User>> {
    let is_postern_id = Uuid::try_parse(id).is_ok() || id.parse::<u64>().is_ok();
    find_by(cx, if is_postern_id { "id" } else { "external_id" }, id).await?.ok_or(Error::NotFound)
}

/// Returns a page of all users or, if `matching` is not empty, the one user who has every handle in it.
pub async fn list(cx: &Context, matching: &[Handle], cursor: Option<&str>, limit: u8) -> Result<Page<Stored<User>>> {
    if matching.is_empty() {
        return cx.app.store.list(cursor, limit).await;
    }
    Ok(page_of_one(cx.app.store.user_by(matching).await?, matching))
}

/// Like [`list`], but considers only the user with this external id.
pub async fn list_by_external_id(cx: &Context, id: &str, matching: &[Handle]) -> Result<Page<Stored<User>>> {
    Ok(page_of_one(cx.app.store.user_by_external_id(id).await?, matching))
}

fn page_of_one(user: Option<Stored<User>>, matching: &[Handle]) -> Page<Stored<User>> {
    let user = user.filter(|user| matching.iter().all(|handle| Handle::all_of(user).contains(handle)));
    Page { items: user.into_iter().collect(), next: None }
}
