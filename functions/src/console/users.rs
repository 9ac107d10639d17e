//! The list of users, and its search.

use askama::Template;
use postern_shared::Result;
use postern_shared::flows::accounts::admin::{self, SearchResults};
use postern_shared::http::Response;
use uuid::Uuid;

use super::access::ConsoleAdmin;
use super::format;
use super::frame::{self, USERS};
use super::table::{Cell, PAGE_SIZE, Pager, Table, cursor};
use crate::call::Call;
use crate::html::visit::{Visit, see_other};

#[derive(Template)]
#[template(path = "console/users.html")]
struct Users<'a> {
    visit: &'a Visit<'a>,
    query: &'a str,
    awaits_index: bool,
    table: Table,
}

pub async fn page(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let (cx, visit) = (&call.cx, &Visit::new(call));
    let query = visit.field("q").trim();
    let SearchResults { page, awaits_index } = admin::search(cx, query, cursor(visit), PAGE_SIZE).await?;
    // An id that has history but no account is a deleted user's. Their page shows who deleted them.
    if let (true, Ok(id)) = (page.items.is_empty(), query.parse::<Uuid>())
        && !cx.app.store.history(id, None, 1).await?.items.is_empty()
    {
        return Ok(see_other(&visit.console("user", &[("id", &id.to_string())])));
    }
    let last_sign_ins = cx.app.store.last_sign_ins(page.items.iter().map(|user| user.id)).await?;
    let rows = page.items.iter().map(|user| {
        let names = [Some(format::full_name(user)).filter(|name| !name.is_empty()), user.username.clone()];
        vec![
            Cell::text(user.email.as_str())
                .leading_to(visit.console("user", &[("id", &user.id.to_string())]))
                .noting([Vec::from_iter(names.into_iter().flatten()).join(" · ")]),
            Cell::badges(format::badges(user)),
            Cell::text(last_sign_ins.get(&user.id).map_or("—".into(), |at| format::ago(*at, cx.now()))),
            Cell::text(format::day(user.created_at)),
        ]
    });
    let empty = match cursor(visit) {
        Some(_) => "There are no more.",
        None => "No user has that id or username, or an email address that starts with that text.",
    };
    let table = Table {
        columns: &["User", "State", "Last sign-in", "Created"],
        rows: rows.collect(),
        empty: empty.into(),
        pager: Pager::new(visit, USERS.page, &[("q", query)], page.next.as_deref()),
    };
    Ok(frame::show(visit, &admin, USERS, USERS.name, &Users { visit, query, awaits_index, table }))
}
