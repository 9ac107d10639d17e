//! Searching and browsing the users, at a cost that does not grow with their number.

use futures_util::try_join;

use super::lookup::all_named;
use crate::model::{Error, Result, User};
use crate::services::Context;
use crate::services::store::{Page, Stored};

const LONGEST_QUERY: usize = 254;

pub struct SearchResults {
    pub page: Page<Stored<User>>,
    /// Accounts from an earlier release may be missing from a search by the start of an address, until
    /// [`index_addresses`] has run. So long, all users come in no useful order.
    pub awaits_index: bool,
}

/// Whoever has `query` as an id or a username, and then those whose address starts with it. With no query, everyone.
pub async fn search(cx: &Context, query: &str, cursor: Option<&str>, limit: u8) -> Result<SearchResults> {
    let (store, query) = (&cx.app.store, tidy(query));
    if query.len() > LONGEST_QUERY {
        return Err(Error::field("q", "That is too long to be an address or an id"));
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
    let start = query.to_lowercase();
    let (is_indexed, named, mut page) =
        try_join!(store.lists_every_address(), all_named(cx, query), store.users_by_address(&start, cursor, limit))?;
    page.items.retain(|user| named.iter().all(|(_, first)| first.id != user.id));
    if cursor.is_none() {
        page.items.splice(..0, named.into_iter().map(|(_, user)| user));
    }
    Ok(SearchResults { page, awaits_index: !is_indexed })
}

/// Takes off what comes along when an address is pasted from a mail program.
fn tidy(query: &str) -> &str {
    let query = query.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{200b}'..='\u{200f}' | '\u{feff}'));
    let query = query.strip_suffix('>').and_then(|rest| rest.rsplit_once('<')).map_or(query, |(_, address)| address);
    query.strip_prefix("mailto:").unwrap_or(query)
}

/// Lets the accounts of earlier releases be found by the start of their address. Returns how many needed that.
pub async fn index_addresses(cx: &Context) -> Result<usize> {
    let (store, mut after, mut added) = (&cx.app.store, None, 0);
    loop {
        let page = store.list::<User>(after.as_deref(), 100).await?;
        added += store.list_addresses(&page.items).await?;
        after = page.next;
        if after.is_none() {
            return store.note_every_address_listed().await.map(|()| added);
        }
    }
}

/// [`index_addresses`], if it is still to be done and will take but a moment. A new stack thus never needs it.
pub async fn index_addresses_if_few(cx: &Context) -> Result<()> {
    let store = &cx.app.store;
    if !store.lists_every_address().await? && store.list::<User>(None, 100).await?.next.is_none() {
        index_addresses(cx).await?;
    }
    Ok(())
}
