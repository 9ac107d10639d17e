//! What remains of a deleted account: keyed digests of the names by which an import or a bounce could bring it back.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::model::{Email, EmailState, Result, Time, User};
use crate::services::App;
use crate::services::store::{Item, Key, Kind, Transaction};

/// Long enough for the last email to the account to bounce.
const UNPROVEN_LIFETIME: TimeDelta = TimeDelta::days(30);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DeletedBy {
    Owner,
    Admin,
}

#[derive(Serialize, Deserialize)]
struct Tombstone {
    digest: String,
    /// `None` for an email that the account never proved. A stranger must not be able to keep its owner from being
    /// imported.
    deleted_by: Option<DeletedBy>,
    expires_at: Option<Time>,
}

fn key_for(digest: &str) -> Key {
    Key::of(Kind::Spent, format!("deleted:{digest}"))
}

impl Item for Tombstone {
    fn key(&self) -> Key {
        key_for(&self.digest)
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
pub(crate) fn leave(app: &App, tx: &mut Transaction, user: &User, by: DeletedBy) -> Result<()> {
    let email = email_digest(app, &user.email);
    let mut lasting = Vec::from_iter(user.imported_email.clone());
    if user.email_state() != EmailState::Pending {
        lasting.extend(id_digests(app, Some(user.id), user.external_id.as_deref()));
    }
    let is_unproven = matches!(user.email_state(), EmailState::Pending | EmailState::InUse);
    if !lasting.contains(&email) && is_unproven {
        // Under a key of its own, so that it cannot replace the lasting one of an earlier account.
        let digest = digest(app, "unproven email", user.email.as_str());
        tx.put(&Tombstone { digest, deleted_by: None, expires_at: Some(app.now() + UNPROVEN_LIFETIME) })?;
    } else if !lasting.contains(&email) {
        lasting.push(email);
    }
    lasting.into_iter().try_for_each(|digest| tx.put(&Tombstone { digest, deleted_by: Some(by), expires_at: None }))
}

/// Who deleted the account that had any of these names, if anyone did.
pub(crate) async fn find(
    app: &App,
    id: Option<Uuid>,
    external_id: Option<&str>,
    email: &Email,
) -> Result<Option<DeletedBy>> {
    let digests = id_digests(app, id, external_id).into_iter().chain([email_digest(app, email)]);
    let found = app.store.get_many::<Tombstone>(&Vec::from_iter(digests.map(|digest| key_for(&digest)))).await?;
    Ok(found.iter().find_map(|tombstone| tombstone.deleted_by))
}

/// Whether a deleted account had this email.
pub(crate) async fn has_email(app: &App, email: &Email) -> Result<bool> {
    let keys = [email_digest(app, email), digest(app, "unproven email", email.as_str())].map(|digest| key_for(&digest));
    Ok(!app.store.get_many::<Tombstone>(&keys).await?.is_empty())
}
