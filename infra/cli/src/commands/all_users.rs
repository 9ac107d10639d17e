//! The `postern users` commands that go through many accounts.

use std::future::ready;
use std::pin::pin;

use anyhow::{Result, ensure};
use futures_util::{StreamExt, TryStreamExt};
use postern_functions::UserView;
use postern_shared::flows::accounts::admin::{self, SearchResults};
use postern_shared::flows::accounts::{EmailState, User, transfer};
use postern_shared::services::store::Stored;
use postern_shared::{Context, Error};

use super::output::{self, Columns};
use super::skipped::Skipped;
use super::spool::Spool;

const COLUMNS: [&str; 6] = ["ID", "EMAIL", "USERNAME", "ROLE", "STATE", "CREATED"];

pub async fn list(cx: &Context, limit: usize, awaiting_cognito: bool, json: bool) -> Result<()> {
    let skipped = Skipped::default();
    let wanted = skipped.users(cx).try_filter(|user| ready(!awaiting_cognito || user.awaits_cognito()));
    let (mut users, mut spool, mut columns) = (pin!(wanted.take(limit)), Spool::new()?, Columns::headed(COLUMNS));
    while let Some(user) = users.try_next().await? {
        let rank = (!admin::FIRST_ADMINS_NUMBERS.contains(&user.number), user.number);
        if json {
            // The JSON is spooled as text, so that what the user wrote is not parsed again.
            spool.push(rank, &serde_json::to_string_pretty(&UserView::from(&*user))?)?;
        } else {
            spool.push(rank, &columns.admit(row(user.into_inner())))?;
        }
    }
    if json {
        output::json_array(spool.in_order()?)?;
    } else if awaiting_cognito && spool.is_empty() && limit > 0 {
        skipped.require_none()?;
        output::line("Cognito checks no account any more, so you can delete the pool.")?;
    } else {
        columns.print(spool.in_order()?)?;
    }
    skipped.require_none()
}

fn row(user: User) -> [String; 6] {
    let state = match (user.is_active, user.email_verified) {
        (false, _) => "disabled",
        (true, false) if user.email_state() == EmailState::Invited => "invited",
        (true, false) => "unverified",
        (true, true) => "active",
    };
    let (id, created) = (user.id.to_string(), user.created_at.date_naive().to_string());
    [id, user.email.to_string(), user.username.unwrap_or_default(), user.role.name().into(), state.into(), created]
}

pub async fn search(cx: &Context, query: &str, limit: usize, json: bool) -> Result<()> {
    let (mut users, mut after) = (Vec::new(), None);
    loop {
        let SearchResults { page, awaits_index } = admin::search(cx, query, after.as_deref(), 100).await?;
        if awaits_index && after.is_none() {
            output::complain("Older accounts may be missing until you run `postern users reindex`.");
        }
        users.extend(page.items.into_iter().map(Stored::into_inner));
        after = page.next;
        if after.is_none() || users.len() > limit {
            break;
        }
    }
    if users.len() > limit {
        output::complain(format!("These are the first {limit}. --limit shows more."));
        users.truncate(limit);
    }
    if json {
        return Ok(output::json(&users.iter().map(UserView::from).collect::<Vec<_>>())?);
    }
    Ok(output::table(Some(COLUMNS), users.into_iter().map(row))?)
}

pub async fn reindex(cx: &Context) -> Result<()> {
    let skipped = Skipped::default();
    let (mut users, mut indexed, mut repeated) = (pin!(skipped.users(cx)), 0, 0);
    while let Some(user) = users.try_next().await? {
        match transfer::index_external_id(cx, &user).await {
            Err(Error::IdTaken) => {
                repeated += 1;
                output::complain(format!("{}: another account has the same external id", user.email));
            }
            Err(Error::UserNotFound) => {}
            was_needed => indexed += u64::from(was_needed?),
        }
    }
    output::line(format!("Indexed {indexed}."))?;
    output::line(format!("Made {} more email addresses searchable.", admin::index_addresses(cx).await?))?;
    ensure!(repeated == 0, "{repeated} cannot be found by their external ids");
    skipped.require_none()
}

pub async fn close_cognito(cx: &Context) -> Result<()> {
    let skipped = Skipped::default();
    let (mut users, mut closed) = (pin!(skipped.users(cx)), 0);
    while let Some(user) = users.try_next().await? {
        match transfer::close_cognito(cx, &user).await {
            Err(Error::UserNotFound) => {}
            was_needed => closed += u64::from(was_needed?),
        }
    }
    skipped.require_none()?;
    Ok(output::line(format!("Accounts that Cognito no longer checks: {closed}. You can delete the pool."))?)
}
