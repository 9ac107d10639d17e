//! Finding users by the start of an address, or by any id.

use postern_shared::flows::accounts::{Email, admin};

use crate::harness::*;

pub async fn add(stack: &Stack, email: &str) -> String {
    let (cx, email) = (stack.operator(), Email::parse(email).unwrap());
    admin::create_with(&cx, email, &Default::default()).await.unwrap().id.to_string()
}

/// The mailboxes on all the pages, which are two long.
async fn found(stack: &Stack, query: &str) -> Vec<String> {
    let (mut mailboxes, mut cursor) = (Vec::new(), None);
    loop {
        let page = admin::search(&stack.operator(), query, cursor.as_deref(), 2).await.unwrap().page;
        mailboxes.extend(page.items.iter().map(|user| user.email.as_str().replace("@example.com", "")));
        cursor = page.next;
        if cursor.is_none() {
            return mailboxes;
        }
    }
}

#[tokio::test]
async fn an_exact_name_comes_first_and_then_addresses_in_order_each_once() {
    let stack = Stack::start().await;
    admin::index_addresses_if_few(&stack.operator()).await.unwrap();
    let id = add(&stack, "zoe@example.com").await;
    for mailbox in ["bob", "bo+x", "1st", "boa"] {
        add(&stack, &format!("{mailbox}@example.com")).await;
    }
    stack.send(Person { email: "boz@example.com".into(), username: "Bob".into() }.signs_up()).await.is(201);
    for (query, expected) in [
        ("", &["1st", "bo+x", "boa", "bob", "boz", "zoe"][..]),
        (" BO", &["bo+x", "boa", "bob", "boz"]),
        ("bob", &["boz", "bob"]),
        ("bob@example.com", &["bob"]),
        ("Bob B <Bob@example.com>\u{200b}", &["bob"]),
        ("1", &["zoe", "1st"]),
        ("id:1", &["zoe"]),
        (&id, &["zoe"]),
        ("example.com", &[]),
    ] {
        assert_eq!(found(&stack, query).await, expected, "{query}");
    }
    stack.pass(days(7));
    assert_eq!(found(&stack, "bo").await, ["bo+x", "boa", "bob"]);
}

#[tokio::test]
async fn a_released_stacks_users_are_all_listed_and_are_searchable_once_indexed() {
    let fixture: Value = include_str!("../fixtures/stored/0.1.0.json").parse().unwrap();
    let stack = Stack::start().await;
    fixture["accounts"].as_array().unwrap().iter().for_each(|item| stack.plant("accounts", item));
    let (cx, email) = (stack.operator(), fixture["email"].as_str().unwrap());
    let state = async || {
        let awaits_index = admin::search(&cx, "a", None, 9).await.unwrap().awaits_index;
        (awaits_index, found(&stack, "").await.len(), found(&stack, email).await.len(), found(&stack, "a").await.len())
    };
    assert_eq!(state().await, (true, 2, 1, 0));
    assert_eq!([admin::index_addresses(&cx).await.unwrap(), admin::index_addresses(&cx).await.unwrap()], [2, 0]);
    assert_eq!(state().await, (false, 2, 1, 2));
    stack.assert_markers_match_users();
}
