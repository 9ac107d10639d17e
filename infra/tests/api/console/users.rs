//! The list of users, and a user's page.

use postern_shared::flows::accounts::Groups;
use postern_shared::flows::accounts::admin::Changes;

use super::{at_the_console, page_of};
use crate::admin::search::add;
use crate::harness::*;
use crate::providers::Google;

#[tokio::test]
async fn the_list_is_paged_and_searched_with_bounded_reads() {
    let stack = Stack::start().await;
    let (_, mut browser) = at_the_console(&stack).await;
    for index in 10..40 {
        add(&stack, &format!("user{index}@example.com")).await;
    }
    stack.wire.inject(|_, operation, body| {
        assert!(operation != "Scan" && (operation != "Query" || body["Limit"] == 25));
        None
    });
    let rows = |page: Reply| page.is(200).text.matches("/user?id=").count();
    assert_eq!(rows(browser.open("/console/users").await.shows(200, "Just now")), 25);
    assert_eq!(rows(browser.follow("Next page").await), 6);
    assert_eq!(rows(browser.open("/console/users?q=User").await), 25);
    assert_eq!(rows(browser.follow("Next page").await.shows(200, "user39@")), 5);
    assert_eq!(rows(browser.follow("First page").await.shows(200, "user10@")), 25);
    let echoed = browser.open("/console/users?q=%22%3E%3Cb").await.shows(200, "No user has that id");
    assert!(!echoed.text.contains(r#""><b"#));
    for bad in ["cursor=junk".into(), format!("q={}", "é".repeat(200))] {
        browser.open(&format!("/console/users?{bad}")).await.shows(400, "This URL is not valid");
    }
}

#[tokio::test]
async fn a_users_page_shows_all_that_support_asks_and_no_secret_or_markup() {
    let stack = Stack::start().await;
    let ((_, mut browser), (ann, tokens)) = (at_the_console(&stack).await, stack.member().await);
    stack.pass(minutes(5));
    stack.provider(Google).await.sign_in(&stack, &ann, json!({})).await.is(200);
    stack.send(ann.logs_in("WrongPass123").header("user-agent", "<img>")).await.is(401);
    stack.add_passkey(&tokens).await;
    let (seed, _) = stack.add_totp(&tokens).await;
    let own = json!({"first_name": "<img>", "user_metadata": {"theme": "</pre><img>"}});
    stack.send(patch("/auth/me", own).bearer(&tokens.access)).await.is(200);
    stack.set(&ann, Changes { groups: Groups::parse(["beta"]).ok(), ..Changes::default() }).await;

    let page = browser.open(&page_of(&tokens)).await;
    for fact in [
        "<dd>1 Jan 2030, 12:05 UTC",
        "On, with 10 recovery codes left",
        "Passkey “",
        &format!("Linked as {}", ann.email),
        "By google on 1 Jan 2030",
        "Failed sign-in",
        "groups: beta · by test on the command line",
        "theme",
    ] {
        page.clone().shows(200, fact);
    }
    assert!(["<img", "argon2", &seed].iter().all(|text| !page.text.contains(text)));
    for id in ["2", "", "00000000-0000-4000-8000-000000000000"] {
        browser.open(&format!("/console/user?id={id}")).await.shows(404, "Not found");
    }
}

#[tokio::test]
async fn older_activity_is_a_page_away() {
    let stack = Stack::start().await;
    let ((_, mut browser), (ann, tokens)) = (at_the_console(&stack).await, stack.member().await);
    for turn in 0..25 {
        stack.pass(seconds(1));
        stack.set(&ann, Changes { is_verified: Some(turn % 2 == 0), ..Changes::default() }).await;
    }
    assert!(!browser.open(&page_of(&tokens)).await.text.contains("Signed up"));
    browser.follow("Next page").await.shows(200, "Signed up");
    browser.open(&format!("{}&cursor=-", page_of(&tokens))).await.is(400);
}
