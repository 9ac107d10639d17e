//! Tombstones, which are what remains of a deleted account: keyed digests of its ids and email addresses. They stop an
//! import or a bounce from bringing back the account's data.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::model::{Email, EmailState, Result, Time, User};
use crate::services::App;
use crate::services::store::{Item, Key, Kind, Transaction};

/// The lifetime of a tombstone for an identifier that the account may have had no right to, such as an unverified email
/// address. It is long enough for the last email to bounce, and for an exported sign-up to expire.
const UNPROVEN_LIFETIME: TimeDelta = TimeDelta::days(30);

/// Who deleted an account.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DeletedBy {
    Owner,
    Admin,
}

/// The record that a deleted account had an id or email address. `deleted_by` is part of the key, so that a later
/// account's tombstone cannot replace an earlier one of another kind.
#[derive(Serialize, Deserialize)]
struct Tombstone {
    digest: String,
    /// `None` for an email address that the account never verified. Such a tombstone does not block an import, because
    /// a stranger must not be able to keep the real owner from being imported.
    deleted_by: Option<DeletedBy>,
    expires_at: Option<Time>,
}

fn key_for(digest: &str, deleted_by: Option<DeletedBy>) -> Key {
    let kind = match deleted_by {
        Some(DeletedBy::Owner) => "owner",
        Some(DeletedBy::Admin) => "admin",
        None => "unproven",
    };
    Key::of(Kind::Spent, format!("deleted:{digest}:{kind}"))
}

impl Item for Tombstone {
    const LIST: Option<&'static str> = Some("spent#deleted");

    fn key(&self) -> Key {
        key_for(&self.digest, self.deleted_by)
    }

    fn expires_at(&self) -> Option<Time> {
        self.expires_at
    }
}

fn digest(app: &App, kind: &str, name: &str) -> String {
    app.vault.digest("tombstone", &format!("{kind} {name}"))
}

pub(crate) fn email_digest(app: &App, email: &Email) -> String {
    digest(app, "email", email.as_str())
}

fn id_digests(app: &App, id: Option<Uuid>, external_id: Option<&str>) -> Vec<String> {
    let id = id.map(|id| digest(app, "id", &id.to_string()));
    id.into_iter().chain(external_id.map(|id| digest(app, "external id", id))).collect()
}

/// Adds the tombstones of a user whom this transaction deletes.
pub(crate) fn add_for(app: &App, tx: &mut Transaction, user: &User, by: DeletedBy) -> Result<()> {
    let (email, unproven_expiry) = (email_digest(app, &user.email), Some(app.now() + UNPROVEN_LIFETIME));
    let mut digests = id_digests(app, Some(user.id), user.external_id.as_deref());
    digests.extend(user.imported_email.clone());
    if matches!(user.email_state(), EmailState::Pending | EmailState::InUse) {
        tx.put(&Tombstone { digest: email, deleted_by: None, expires_at: unproven_expiry })?;
    } else if !digests.contains(&email) {
        digests.push(email);
    }
    let expires_at = unproven_expiry.filter(|_| user.email_state() == EmailState::Pending);
    digests.into_iter().try_for_each(|digest| tx.put(&Tombstone { digest, deleted_by: Some(by), expires_at }))
}

/// Who deleted an account that had any of these identifiers, if anyone did. A deletion by the owner takes precedence
/// over one by an admin.
pub(crate) async fn find(
    app: &App,
    id: Option<Uuid>,
    external_id: Option<&str>,
    email: &Email,
) -> Result<Option<DeletedBy>> {
    let digests = [id_digests(app, id, external_id), vec![email_digest(app, email)]].concat();
    let keys_of = |by| digests.iter().map(move |digest| key_for(digest, Some(by)));
    let keys = Vec::from_iter(keys_of(DeletedBy::Owner).chain(keys_of(DeletedBy::Admin)));
    Ok(app.store.get_many::<Tombstone>(&keys).await?.first().and_then(|tombstone| tombstone.deleted_by))
}

/// Whether any tombstone exists. If none does, as at a first import, the import can skip a read for each row.
pub(crate) async fn any_exist(app: &App) -> Result<bool> {
    let first = app.store.list::<Tombstone>(None, 1).await?;
    Ok(!first.items.is_empty() || first.next.is_some())
}

/// Whether a deleted account had this email address.
pub(crate) async fn has_email(app: &App, email: &Email) -> Result<bool> {
    let digest = email_digest(app, email);
    let keys = [Some(DeletedBy::Owner), Some(DeletedBy::Admin), None].map(|by| key_for(&digest, by));
    Ok(!app.store.get_many::<Tombstone>(&keys).await?.is_empty())
}
