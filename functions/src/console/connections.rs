//! The read-only lists of providers and OAuth clients. Changing one involves a secret or can lock everyone out, so that
//! is done only on the command line.

use postern_shared::Result;
use postern_shared::flows::identities::providers;
use postern_shared::http::Response;
use postern_shared::model::{ADMIN_SCOPE, GrantType, OauthClient};

use super::access::ConsoleAdmin;
use super::format::Badge;
use super::frame::{self, CLIENTS, PROVIDERS};
use super::table::{Cell, Listing, PAGE_SIZE, Pager, Table, cursor};
use crate::call::Call;
use crate::html::visit::Visit;

pub async fn providers(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let rows = providers::list(&call.cx).await?.0.into_iter().map(|provider| {
        let button = provider.has_button.then(|| Badge::new("good", "Everyone"));
        let domains = provider.domains.iter().map(|domain| Badge::new("plain", format!("Required at {domain}")));
        let offered: Vec<_> = button.into_iter().chain(domains).collect();
        vec![
            Cell::text(&provider.label)
                .noting([format!("{} · {}", provider.name, provider.kind.name())])
                .noting(provider.issuer),
            if offered.is_empty() { Cell::text("By its link only") } else { Cell::badges(offered) },
            Cell::code(providers::callback_url(&call.cx, &provider.name)),
        ]
    });
    let table = Table {
        columns: &["Provider", "Offered to", "Callback"],
        rows: rows.collect(),
        empty: "No provider has been added.".into(),
        ..Table::default()
    };
    let lead = "The other services that users can sign in with, such as Google or their organisation's.";
    let page = Listing { title: PROVIDERS.name, lead, command: "postern providers --help", tables: vec![("", table)] };
    Ok(frame::show(&Visit::new(call), &admin, PROVIDERS, page.title, &page))
}

pub async fn clients(call: &Call, admin: ConsoleAdmin, (): ()) -> Result<Response> {
    let visit = &Visit::new(call);
    let mut found = call.cx.app.store.list::<OauthClient>(cursor(visit), PAGE_SIZE).await?;
    found.items.sort_by_key(|client| client.name.to_lowercase());
    let table = Table {
        columns: &["Client", "Kind", "May use", "Returns to"],
        rows: found.items.iter().map(|client| client_row(client)).collect(),
        empty: "No client has been added.".into(),
        pager: Pager::new(visit, CLIENTS.page, &[], found.next.as_deref()),
    };
    let lead = "The apps, devices and services that get tokens by OAuth or OpenID Connect.";
    let page = Listing { title: CLIENTS.name, lead, command: "postern clients --help", tables: vec![("", table)] };
    Ok(frame::show(visit, &admin, CLIENTS, page.title, &page))
}

fn client_row(client: &OauthClient) -> Vec<Cell> {
    let grants = client.grants.iter().map(|grant| match grant {
        GrantType::AuthorizationCode => "Code",
        GrantType::RefreshToken => "Refresh",
        GrantType::ClientCredentials => "Client credentials",
        GrantType::DeviceCode => "Device",
    });
    let kinds = [
        Badge::new("plain", if client.is_first_party { "First party" } else { "Third party" }),
        Badge::new("plain", if client.is_public { "Public" } else { "Has a secret" }),
    ];
    let admin = client.scopes.iter().any(|scope| scope == ADMIN_SCOPE).then(|| Badge::new("warn", "Admin API"));
    vec![
        Cell::text(&client.name).noting([client.id.clone()]),
        Cell::badges(kinds.into_iter().chain(admin)),
        Cell::text(Vec::from_iter(grants).join(", ")).noting([client.scopes.join(" ")]),
        Cell::code(Some(client.redirect_uris.join("\n")).filter(|uris| !uris.is_empty()).unwrap_or("—".into())),
    ]
}
