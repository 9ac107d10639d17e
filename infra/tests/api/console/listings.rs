//! The pages that are not about one user.

use postern_shared::flows::accounts::Email;
use postern_shared::services::mail::suppression;

use super::{at_the_console, page_of};
use crate::harness::*;
use crate::providers::Google;

#[tokio::test]
async fn providers_and_clients_are_listed_with_what_their_set_up_needs() {
    let stack = Stack::start().await;
    let (_, mut browser) = at_the_console(&stack).await;
    browser.open("/console/providers").await.shows(200, "No provider has been added");
    stack.provider(Google).await;
    stack.machine(&["postern:admin"]).await;
    browser.open("/console/providers").await.shows(200, "http://localhost:5000/auth/providers/google/callback");
    browser.open("/console/clients").await.shows(200, "Client credentials").shows(200, "Admin API");
}

#[tokio::test]
async fn failed_mail_shows_its_reason_and_not_its_link_and_can_be_tried_again() {
    let stack = Stack::start().await;
    let (_, mut browser) = at_the_console(&stack).await;
    stack.pump.drain().await.unwrap();
    let ann = stack.unverified().await;
    let mut item = stack.items("mail").remove(0);
    item["failure"] = json!({"S": "MessageRejected"});
    stack.plant("accounts", &item);
    assert!(stack.mails(&ann.email).await.is_empty());

    let page = browser.open("/console/mail").await.shows(200, &ann.email).shows(200, "MessageRejected");
    let mut second_tab = browser.clone();
    browser.submit("retry", &[]).await.shows(200, "being tried again");
    assert!(!page.text.contains(&stack.link_token(&ann.email).await));
    second_tab
        .submit("retry", &[("once", "another")])
        .await
        .shows(200, "already been sent")
        .shows(200, "Everything has been sent");
}

#[tokio::test]
async fn events_are_paged_without_those_dated_ahead_and_one_can_be_discarded() {
    let stack = Stack::start().await;
    let sending = stack.twin(&[("EVENT_BUS", "default"), ("EVENT_TYPES", "user.created,user.deleted")]).await;
    let (_, mut browser) = at_the_console(&stack).await;
    for _ in 0..26 {
        sending.unverified().await;
    }
    let rows = |page: Reply| page.is(200).text.matches(">Discard</a>").count();
    assert_eq!(rows(browser.open("/console/events").await), 25);
    let last = browser.follow("Next page").await;
    assert!(!last.text.contains("Next page") && rows(last) == 1);
    browser.follow("Discard").await.shows(200, "Discard this user.created event?");
    browser.submit("discard", &[]).await.shows(200, "It is discarded");
    assert_eq!(postern_shared::services::events::waiting(&stack.app).await.unwrap().len(), 25);
}

#[tokio::test]
async fn a_suppressed_address_is_shown_with_its_user_and_can_be_mailed_again() {
    let stack = Stack::start().await;
    let ((_, mut browser), (ann, tokens)) = (at_the_console(&stack).await, stack.member().await);
    suppression::add(&stack.app, Email::parse(&ann.email).unwrap(), "bounce").await.unwrap();
    browser.open("/console/suppressed").await.shows(200, &ann.email);
    browser.open(&page_of(&tokens)).await;
    browser.follow("Allow again").await;
    browser.submit("lift", &[]).await.shows(200, "No email address is suppressed");
    stack.reset(&stack.reset_token(&ann).await, NEW_PASSWORD).await.is(200);
    browser.open(&page_of(&tokens)).await.shows(200, "Email address no longer suppressed");
}

#[tokio::test]
async fn the_front_page_charts_each_day_and_says_what_is_stuck() {
    let stack = Stack::start().await;
    let (boss, _) = at_the_console(&stack).await;
    stack.pass(days(7));
    let mut browser = Browser::signed_in(&stack, &boss).await;
    for _ in 0..5 {
        stack.log_in(&boss).await;
    }
    stack.unverified().await;
    assert!(!browser.open("/console").await.shows(200, "<b>9</b><small>6 today</small>").text.contains("been sent"));
    stack.pass(minutes(3));
    let week = browser.follow("7 days").await.shows(200, "<b>6</b><small>6 today · +100% on the 7 days before");
    let week = week.shows(200, "1 email has not been sent").shows(200, "<td>2030-01-08</td><td>1</td><td>6</td>");
    assert_eq!(week.text.matches(r#"class="bar""#).count(), 14);
    assert!(between(&week.text, "Tue 8 Jan: 6", "</g>").ends_with(r#"height="100"/>"#));
}
