//! The list of users, and a user's page.

use super::at_the_console;
use crate::harness::*;
use crate::search::add;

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
    let echoed = browser.open("/console/users?q=%22%3E%3Cb").await.shows(200, "Nobody has that id");
    assert!(!echoed.text.contains(r#""><b"#));
    for bad in ["cursor=junk".into(), format!("q={}", "é".repeat(200))] {
        browser.open(&format!("/console/users?{bad}")).await.shows(400, "This address is not right");
    }
}
