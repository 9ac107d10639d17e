//! Searching and browsing the users, at a cost that does not grow with their number.

use futures_util::try_join;

use super::lookup::all_named;
use crate::model::{Error, Result, User};
use crate::services::Context;
use crate::services::store::{Page, Stored};

const MAX_QUERY_LEN: usize = 254;

pub struct SearchResults {
    pub page: Page<Stored<User>>,
    /// Whether [`index_addresses`] has yet to run. Until it has, a search by email prefix may miss accounts from an
    /// earlier release, and the list of all users is in no useful order.
    pub awaits_index: bool,
}

/// Returns the users who have `query` as an id or a username, followed by those whose email address starts with it. An
/// empty query lists everyone.
pub async fn search(cx: &Context, query: &str, cursor: Option<&str>, limit: u8) -> Result<SearchResults> {
    let (store, query) = (&cx.app.store, clean_query(query));
    if query.len() > MAX_QUERY_LEN {
        return Err(Error::field("q", "That is too long to be an email address or an id"));
    }
    if query.is_empty() {
        let awaits_index = !store.lists_every_address().await?;
        let page = if awaits_index {
            store.list(cursor, limit).await?
        } else {
            store.users_by_address("", cursor, limit).await?
        };
        return Ok(SearchResults { page, awaits_index });
    }
    let prefix = query.to_lowercase();
    let (is_indexed, named, mut page) =
        try_join!(store.lists_every_address(), all_named(cx, query), store.users_by_address(&prefix, cursor, limit))?;
    page.items.retain(|user| named.iter().all(|(_, first)| first.id != user.id));
    if cursor.is_none() {
        page.items.splice(..0, named.into_iter().map(|(_, user)| user));
    }
    Ok(SearchResults { page, awaits_index: !is_indexed })
}

/// Strips what comes with an email address that is pasted from an email client: invisible characters, a display name
/// and `mailto:`.
fn clean_query(query: &str) -> &str {
    let query = query.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{feff}'));
    let query = query.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')).map_or(query, |(_, address)| address);
    query.strip_prefix("mailto:").unwrap_or(query)
}

/// Adds accounts from earlier releases to the index for searching by email prefix. Returns how many it added.
pub async fn index_addresses(cx: &Context) -> Result<usize> {
    let (store, mut after, mut added) = (&cx.app.store, None, 0);
    loop {
        let page = store.list::<User>(after.as_deref(), 100).await?;
        added += store.backfill_email_index(&page.items).await?;
        after = page.next;
        if after.is_none() {
            return store.note_every_address_listed().await.map(|()| added);
        }
    }
}

/// Runs [`index_addresses`] if it has yet to run and the users fit on one page. So nobody has to run it by hand on a
/// new stack.
pub async fn index_addresses_if_few(cx: &Context) -> Result<()> {
    let store = &cx.app.store;
    if !store.lists_every_address().await? && store.list::<User>(None, 100).await?.next.is_none() {
        index_addresses(cx).await?;
    }
    Ok(())
}
