//! The admin console.

mod access;
mod actions;
mod editing;
mod listings;
mod users;

use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::{self as flows, Changes};

use crate::admin::api::admin;
use crate::harness::*;

/// An admin, and their browser.
pub async fn at_the_console(stack: &Stack) -> (Person, Browser<'_>) {
    flows::index_addresses_if_few(&stack.operator()).await.unwrap();
    let (boss, _) = admin(stack).await;
    let browser = Browser::signed_in(stack, &boss).await;
    (boss, browser)
}

pub fn page_of(tokens: &Tokens) -> String {
    format!("/console/user?id={}", crate::admin::history::id_of(tokens))
}

fn role(role: Role) -> Changes {
    Changes { role: Some(role), ..Changes::default() }
}
