//! Inviting and editing.

use postern_shared::flows::accounts::admin::Changes;
use postern_shared::flows::accounts::{Email, Role};

use super::{at_the_console, page_of, role};
use crate::harness::*;

async fn open_form(browser: &mut Browser<'_>, tokens: &Tokens) {
    browser.open(&page_of(tokens)).await;
    browser.follow("Edit").await.is(200);
}

async fn assert_user(stack: &Stack, tokens: &Tokens, expected: Value) {
    stack.send(tokens.me()).await.has(200, json!({"data": {"user": expected}}));
}

#[tokio::test]
async fn an_invitation_is_mailed_once_with_its_role_and_groups_and_can_be_sent_again() {
    let stack = Stack::start().await;
    let ((boss, mut browser), ann) = (at_the_console(&stack).await, Person::fresh());
    browser.open("/console/invite").await;
    browser.submit("invite", &[("email", &boss.email)]).await.shows(400, "Email already registered");
    browser.submit("invite", &[("email", " ")]).await.shows(400, "This field is required");
    let form = [("email", &*ann.email), ("first_name", ""), ("role", "owner"), ("groups", "staff, beta,")];
    browser.double_click("invite", &form).await.shows(200, "The invitation is on its way");
    browser.open("/console/invite").await;
    browser.submit("invite", &[("email", &ann.email), ("role", "customer")]).await.shows(200, "invited already");
    browser.submit("userinvite-again", &[]).await.shows(200, "Invited again");
    assert_eq!(stack.mails(&ann.email).await.len(), 2);
    stack.reset(&stack.link_token(&ann.email).await, PASSWORD).await.is(200);
    assert_user(&stack, &stack.log_in(&ann).await, json!({"role": "owner", "groups": ["staff", "beta"]})).await;
}

#[tokio::test]
async fn metadata_becomes_what_was_typed_and_a_bad_field_keeps_the_whole_form() {
    let stack = Stack::start().await;
    let ((_, mut browser), (_, ann), moved) = (at_the_console(&stack).await, stack.member().await, Person::fresh());
    open_form(&mut browser, &ann).await;
    for (name, bad, complaint) in [
        ("app_metadata", "{plan: pro}", "must be a JSON object"),
        ("app_metadata", &json!({"a": "x".repeat(1100)}).to_string(), "may have at most 1024"),
        ("groups", "two words", "is not a valid group"),
        ("email", "", "may not be blank"),
        ("role", "king", "Role must be"),
    ] {
        browser
            .submit("edit", &[("phone", "555 0100"), (name, bad)])
            .await
            .shows(400, complaint)
            .shows(400, "555 0100");
    }
    open_form(&mut browser, &ann).await;
    browser
        .submit("edit", &[("app_metadata", "{\r\n\"a\": 1, \"b\": 2}"), ("email", &moved.email)])
        .await
        .shows(200, "saved");
    open_form(&mut browser, &ann).await;
    browser.submit("edit", &[("app_metadata", r#"{"b": 3}"#), ("is_verified", "true")]).await.is(200);
    let user = stack.send(ann.me()).await.json["data"]["user"].take();
    assert_eq!(
        json!([user["app_metadata"], user["is_verified"], user["email"], user["phone"]]),
        json!([{"b": 3}, true, moved.email, null])
    );
}

#[tokio::test]
async fn a_form_that_lay_open_undoes_no_change_and_asks_again_about_a_clash() {
    let stack = Stack::start().await;
    let ((_, mut browser), (ann, tokens)) = (at_the_console(&stack).await, stack.member().await);
    stack.set(&ann, role(Role::Admin)).await;
    open_form(&mut browser, &tokens).await;
    stack.set(&ann, role(Role::Customer)).await;
    stack.send(patch("/auth/me", json!({"last_name": "Hers"})).bearer(&tokens.access)).await.is(200);

    let form = [("role", "admin"), ("first_name", "Anna"), ("last_name", "Ours")];
    browser.submit("edit", &form).await.shows(400, "Someone has since changed this to “Hers”");
    assert_user(&stack, &tokens, json!({"first_name": "Ann", "last_name": "Hers"})).await;
    browser.submit("edit", &form).await.shows(200, "saved");
    assert_user(&stack, &tokens, json!({"role": "customer", "first_name": "Anna", "last_name": "Ours"})).await;
}

#[tokio::test]
async fn an_admin_may_edit_their_own_name_and_not_their_own_access() {
    let stack = Stack::start().await;
    let (boss, mut browser) = at_the_console(&stack).await;
    let own = stack.log_in(&boss).await;
    for change in [("role", "owner"), ("email_verified", "false"), ("email", "other@example.com")] {
        open_form(&mut browser, &own).await;
        browser.submit("edit", &[change]).await.shows(400, "always an admin");
    }
    open_form(&mut browser, &own).await;
    browser.submit("edit", &[("first_name", "Bo"), ("role", "admin")]).await.shows(200, "saved");
}

#[tokio::test]
async fn a_corrected_invitation_goes_to_the_new_address_and_tells_the_wrong_one_nothing() {
    let stack = Stack::start().await;
    let ((_, mut browser), typo, ann) = (at_the_console(&stack).await, Person::fresh(), Person::fresh());
    browser.open("/console/invite").await;
    browser.submit("invite", &[("email", &typo.email)]).await.is(200);
    browser.follow("Edit").await;
    browser.submit("edit", &[("email", &ann.email)]).await.shows(200, "saved");
    assert_eq!(stack.mails(&typo.email).await.len(), 1);
    stack.reset(&stack.link_token(&typo.email).await, PASSWORD).await.is(400);
    stack.reset(&stack.link_token(&ann.email).await, PASSWORD).await.is(200);
}

#[tokio::test]
async fn names_can_be_cleared_and_no_address_is_verified_unseen() {
    let stack = Stack::start().await;
    let ((_, mut browser), (ann, tokens)) = (at_the_console(&stack).await, stack.member().await);
    open_form(&mut browser, &tokens).await;
    browser.submit("edit", &[("last_name", ""), ("username", " "), ("email_verified", "false")]).await.is(200);
    assert_user(&stack, &tokens, json!({"first_name": "Ann", "last_name": null, "username": null})).await;

    open_form(&mut browser, &tokens).await;
    stack.set(&ann, Changes { email: Email::parse("other@example.com").ok(), ..Changes::default() }).await;
    browser
        .submit("edit", &[("email_verified", "true")])
        .await
        .shows(400, "has since changed this to “other@example.com”");
    assert_user(&stack, &tokens, json!({"is_email_verified": false})).await;
}
