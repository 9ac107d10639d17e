//! Updating an imported account from a later import, provided that nobody has used the account since.

use serde_json::json;

use super::{Account, AssumedFields, Events, export};
use crate::flows::user_writes::with_latest_user;
use crate::model::rules::RevokingEvent;
use crate::model::{AuditEvent, CognitoClient, CognitoUser, Error, Handle, ImportAssumptions, Result, User};
use crate::services::Context;
use crate::services::store::{Stored, Transaction, retry_if_stale};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum UpdateOutcome {
    Updated,
    Unchanged,
    /// Someone has signed in to the account or changed it, so it was left unchanged.
    InUse,
}

/// Updates the existing account that matches this one. Sends no email. Returns `None` if there is no match, and the
/// caller should then try `import`.
pub async fn update(cx: &Context, account: &Account) -> Result<Option<UpdateOutcome>> {
    update_with(cx, account, Events::None).await
}

pub async fn update_with(cx: &Context, account: &Account, events: Events) -> Result<Option<UpdateOutcome>> {
    retry_if_stale(|| async {
        let plan = Plan::for_account(cx, account).await?;
        if let Some(holder) = &plan.to_renumber {
            renumber(cx, holder, events).await?;
        }
        if let Some((read, user)) = &plan.change {
            let mut tx = Transaction::of(|tx| tx.replace_user(read, user))?;
            events.enqueue(cx, &mut tx, Some(read), user)?;
            cx.commit(tx).await?;
            cx.audit_with(AuditEvent::UserUpdated, Some(user.id), Some("import")).await;
        }
        Ok(plan.outcome)
    })
    .await
}

/// Returns what [`update`] would do, without writing.
pub async fn preview_update(cx: &Context, account: &Account) -> Result<Option<UpdateOutcome>> {
    let plan = Plan::for_account(cx, account).await?;
    let Some((read, user)) = &plan.change else { return Ok(plan.outcome) };
    let is_another_user = |found: Option<Stored<User>>| found.is_some_and(|found| found.id != read.id);
    for handle in Handle::all_of(user)
        .into_iter()
        .filter(|handle| plan.to_renumber.is_none() || *handle != Handle::Number(user.number))
    {
        if is_another_user(cx.app.store.user_by(std::slice::from_ref(&handle)).await?) {
            return Err(handle.taken());
        }
    }
    for identity in &user.identities {
        if is_another_user(cx.app.store.user_by_identity(identity).await?) {
            return Err(Error::IdentityTaken);
        }
    }
    Ok(plan.outcome)
}

/// The writes that an update needs, and the outcome to report.
#[derive(Default)]
struct Plan {
    outcome: Option<UpdateOutcome>,
    /// The user as read, and as they are to be written.
    change: Option<(Stored<User>, User)>,
    /// Another user who has this account's integer id, but only because they were imported without one and it was drawn
    /// for them. They must be renumbered first.
    to_renumber: Option<Stored<User>>,
}

impl Plan {
    async fn for_account(cx: &Context, account: &Account) -> Result<Self> {
        account.require_within_limits()?;
        let found = find(cx, account).await?;
        if let Some(read) = found.as_ref().filter(|user| !may_be_updated_by(user, account)) {
            let change = with_new_client(cx, read, account)?.map(|user| (read.clone(), user));
            let outcome = Some(if change.is_some() { UpdateOutcome::Updated } else { UpdateOutcome::InUse });
            return Ok(Self { outcome, change, to_renumber: None });
        }
        let mut plan = Self::default();
        if let Some(number) = account.number.filter(|number| found.as_ref().is_none_or(|user| user.number != *number)) {
            plan.to_renumber = cx.app.store.user_by(&[Handle::Number(number)]).await?.filter(|user| drew_number(user));
        }
        if let Some(read) = found {
            plan.change = revised(cx, &read, account)?.map(|user| (read, user));
            plan.outcome = Some(if plan.change.is_some() { UpdateOutcome::Updated } else { UpdateOutcome::Unchanged });
        }
        Ok(plan)
    }
}

/// Updates the Cognito app client, which is the only change allowed to an account in use. A user whose password the
/// pool still checks cannot sign in without a client that works. Returns `None` if nothing changes.
fn with_new_client(cx: &Context, read: &User, row: &Account) -> Result<Option<User>> {
    let before = export(cx, read.clone())?.cognito;
    let Some(after) =
        row.cognito.clone().filter(|_| awaits_cognito_as(read, row)).map(|new| merge_cognito(new, before.clone()))
    else {
        return Ok(None);
    };
    let cognito = Some(cx.app.vault.seal_cognito(&after)?);
    Ok((json!(after) != json!(before)).then(|| User { cognito, ..read.clone() }))
}

/// Whether Cognito still checks this user's logins, and the row is for the same Cognito user.
fn awaits_cognito_as(user: &User, row: &Account) -> bool {
    user.awaits_cognito()
        && user.cognito.as_ref().zip(row.cognito.as_ref()).is_some_and(|(one, other)| one.sub == other.sub)
}

/// Returns `new`, completed from `old`. An import that names no app client keeps the stored one. An import that names
/// the same client without a secret keeps the stored secret.
fn merge_cognito(
    mut new: CognitoUser<CognitoClient>,
    old: Option<CognitoUser<CognitoClient>>,
) -> CognitoUser<CognitoClient> {
    match (&mut new.client, old.and_then(|old| old.client)) {
        (Some(client), Some(old)) if client.id == old.id && client.secret.is_none() => client.secret = old.secret,
        (client @ None, old) => *client = old,
        _ => {}
    }
    new
}

/// Finds the user whom the row describes. An integer id alone is no evidence, because any other table has a user 7 too.
/// Nor is the email address of an account that is in use.
async fn find(cx: &Context, account: &Account) -> Result<Option<Stored<User>>> {
    if let Some(id) = account.id
        && let Some(user) = cx.app.store.user(id).await?
    {
        return Ok(Some(user));
    }
    if let Some(id) = &account.external_id
        && let Some(user) = cx.app.store.user_by_external_id(id).await?
    {
        return Ok(Some(user));
    }
    Ok(cx.app.store.user_by_email(&account.email).await?.filter(|user| {
        awaits_cognito_as(user, account) || (may_be_updated_by(user, account) && !is_someone_else(user, account))
    }))
}

/// Whether the row may update this user, who must be unused since their import. A user who came from a Postern export
/// can be updated only from an export, or another system's old file could undo what happened before that export.
fn may_be_updated_by(user: &User, row: &Account) -> bool {
    user.as_imported.is_some_and(|assumptions| !assumptions.from_export || row.partial.is_none())
}

/// Whether the row is for a different person. Two users of the old system can share an email address, but their ids
/// then differ, and no two users share a salted hash.
fn is_someone_else(user: &User, row: &Account) -> bool {
    let Some(assumptions) = user.as_imported else { return true };
    let has_other_id = (!assumptions.drew_id && row.id.is_some_and(|id| id != user.id))
        || (!assumptions.drew_number && row.number.is_some_and(|number| number != user.number))
        || row.external_id.as_ref().zip(user.external_id.as_ref()).is_some_and(|(one, other)| one != other);
    has_other_id && (row.password_hash.is_none() || row.password_hash != user.password_hash)
}

/// Whether the user is an unused import whose integer id was drawn by Postern, because the source gave none.
fn drew_number(user: &User) -> bool {
    user.as_imported.is_some_and(|assumptions| assumptions.drew_number)
}

async fn renumber(cx: &Context, seen: &Stored<User>, events: Events) -> Result<()> {
    let number = cx.app.store.draw_numbers(1).await?;
    let moved = with_latest_user(cx, seen, |read, tx| {
        if !drew_number(read) {
            return Ok(());
        }
        let mut user = User { number, ..User::clone(read) };
        user.revoke(RevokingEvent::SignedOutEverywhere, None);
        tx.update_user(read, &user)?;
        events.enqueue(cx, tx, Some(read), &user)
    });
    moved.await.map_err(|error| error.if_user_is_gone(Error::Stale))
}

/// Returns the user as the row would leave them, or `None` if nothing would change.
fn revised(cx: &Context, read: &User, row: &Account) -> Result<Option<User>> {
    let before = export(cx, read.clone())?;
    let mut after = match row.partial {
        Some(assumed) => merged(read, before.clone(), row.clone(), assumed),
        None => row.clone(),
    };
    (after.id, after.number) = (after.id.or(before.id), after.number.or(before.number));
    after.require_within_limits()?;
    after.contested |= before.contested && !after.email_verified && after.email == before.email;

    let mut user = after.to_user(cx, read.number)?;
    user.as_imported = user.as_imported.zip(read.as_imported).map(|(now, before)| ImportAssumptions {
        drew_number: row.number.is_none() && before.drew_number,
        drew_id: row.id.is_none() && before.drew_id,
        ..now
    });
    if json!(after) == json!(before) && user.as_imported == read.as_imported {
        return Ok(None);
    }
    user.imported_email = read.imported_email.clone().or(user.imported_email);
    // Raise the epochs, so that a login that has already read the old account does not get a valid session.
    (user.session_epoch, user.link_epoch) = (read.session_epoch + 1, read.link_epoch + 1);
    Ok(Some(user))
}

/// Overlays a partial row on the existing account, so that two files can each supply a part of it.
fn merged(read: &User, mut old: Account, new: Account, assumed: AssumedFields) -> Account {
    // An assumed value replaces only another assumed value.
    let was_assumed = read.as_imported.is_some_and(|assumptions| assumptions.assumed_verification);
    let keeps_verification = assumed.email_verified && !was_assumed && new.email == old.email;
    old.app_metadata.change(new.app_metadata);
    old.user_metadata.change(new.user_metadata);
    Account {
        id: new.id,
        number: new.number,
        external_id: new.external_id.or(old.external_id),
        email: new.email,
        username: new.username.or(old.username),
        profile: new.profile.or(old.profile),
        role: if assumed.role { old.role } else { new.role },
        is_active: if assumed.is_active { old.is_active } else { new.is_active },
        is_verified: new.is_verified || old.is_verified,
        email_verified: if keeps_verification { old.email_verified } else { new.email_verified },
        cognito: match new.cognito {
            Some(at_pool) if old.password_hash.is_none() || at_pool.client.is_some() => {
                Some(merge_cognito(at_pool, old.cognito))
            }
            _ => old.cognito.filter(|_| new.password_hash.is_none()),
        },
        password_hash: new.password_hash.or(old.password_hash),
        totp: new.totp.or(old.totp.filter(|_| assumed.totp)),
        identities: if new.identities.is_empty() { old.identities } else { new.identities },
        created_at: new.created_at.or(old.created_at),
        contested: false,
        partial: Some(AssumedFields { email_verified: assumed.email_verified && !keeps_verification, ..assumed }),
        ..old
    }
}
