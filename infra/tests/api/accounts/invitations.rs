//! Invitations.

use crate::admin::api::admin;
use crate::compat::DIALECTS;
use crate::harness::*;
use crate::providers::Google;

/// A stack that is closed to sign-up, and an admin's tokens.
async fn closed() -> (Stack, Tokens) {
    let open = Stack::start().await;
    let (_, boss) = admin(&open).await;
    (open.twin(&[("SIGN_UP", "invite"), ("COMPAT", "camel"), ("ALLOWED_EMAIL_DOMAINS", "example.org")]).await, boss)
}

pub fn invites(boss: &Tokens, person: &Person) -> Request {
    boss.posts("/admin/invitations", json!({"email": person.email, "groups": ["staff"]}))
}

#[tokio::test]
async fn an_invitation_leads_to_a_password_and_a_session_and_works_once() {
    let ((stack, boss), ann) = (closed().await, Person::fresh());
    stack.send(invites(&boss, &ann)).await.has(201, json!({"data": {"user": {"email_state": "invited"}}}));
    let mail = stack.mail(&ann.email).await;
    assert!(mail.text.contains("expires in 7 days"), "{}", mail.text);
    stack.pass(days(7) - seconds(1));

    let (mut browser, link) = (Browser::new(&stack), mail.link.unwrap());
    browser.open(&link).await.shows(200, "Welcome to Postern");
    browser.double_click("reset", &[("new_password", PASSWORD)]).await.shows(200, "Your account");
    let token = claims(&stack.log_in(&ann).await.access);
    assert_eq!([&token["groups"][0], &token["email_verified"]], [&json!("staff"), &json!(true)]);
    Browser::new(&stack).open(&link).await.shows(400, "Accepted already?");
    assert_eq!(stack.mails(&ann.email).await.len(), 1);
}

#[tokio::test]
async fn an_invitation_can_be_sent_again_until_it_is_accepted_and_deleting_the_user_withdraws_it() {
    let ((stack, boss), ann) = (closed().await, Person::fresh());
    let id = stack.send(invites(&boss, &ann)).await.at("/data/user/id");
    stack.pass(seconds(1));
    assert_eq!(stack.send(invites(&boss, &ann)).await.at("/data/user/id"), id);
    let withdrawn = stack.mails(&ann.email).await;
    stack.reset(withdrawn[1].token.as_ref().unwrap(), PASSWORD).await.fails(400, "invalid_link");
    stack.send(delete(&format!("/admin/users/{id}")).bearer(&boss.access)).await.is(200);

    stack.send(invites(&boss, &ann)).await.is(201);
    for mail in &withdrawn {
        stack.reset(mail.token.as_ref().unwrap(), PASSWORD).await.fails(400, "invalid_link");
    }
    stack.reset(&stack.link_token(&ann.email).await, PASSWORD).await.is(200);
    stack.send(invites(&boss, &ann)).await.fails(400, "email_taken");
    assert_eq!(withdrawn.len(), 2);
}

#[tokio::test]
async fn a_stranger_who_signs_up_before_or_after_gains_nothing_from_an_invitation() {
    let stack = Stack::compat("camel").await;
    let ((_, boss), ann) = (admin(&stack).await, Person::fresh());
    let stranger_signs_up = ann.signs_up_with(json!({"password": STRANGERS_PASSWORD}));
    stack.send(stranger_signs_up.clone()).await.is(201);
    stack.send(invites(&boss, &ann)).await.has(201, json!({"data": {"user": {"username": null}}}));
    let token = stack.link_token(&ann.email).await;
    stack.send(stranger_signs_up).await.fails(400, "email_taken");
    let login = DIALECTS[1].logs_in(&ann);
    stack.send(post(&login.path, json!({"email": ann.email, "password": STRANGERS_PASSWORD}))).await.is(401);

    stack.reset(&token, PASSWORD).await.is(200);
    stack.log_in(&ann).await;
}

#[tokio::test]
async fn a_provider_accepts_an_invitation_too_and_ends_its_link() {
    let ((stack, boss), ann) = (closed().await, Person::fresh());
    stack.send(invites(&boss, &ann)).await.is(201);
    let token = stack.link_token(&ann.email).await;
    let signed_in = stack.provider(Google).await.sign_in(&stack, &ann, json!({})).await;
    signed_in.has(200, json!({"data": {"user": {"groups": ["staff"], "email_state": "verified"}}}));
    stack.reset(&token, PASSWORD).await.fails(400, "invalid_link");
}

#[tokio::test]
async fn an_invitation_that_is_refused_leaves_the_pending_sign_up_alone() {
    let stack = Stack::start().await;
    let ((owner, boss), ann) = (admin(&stack).await, stack.unverified().await);
    let clashing = json!({"email": ann.email, "username": owner.username});
    stack.send(boss.posts("/admin/invitations", clashing)).await.fails(400, "username_taken");
    stack.verify(&ann).await.is(200);
}

#[tokio::test]
async fn whatever_a_stranger_asks_for_the_invited_get_their_invitation_and_no_alarm() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true"), ("HIDE_ACCOUNTS", "true")]).await;
    let ((_, boss), ann) = (admin(&stack).await, Person::fresh());
    stack.send(invites(&boss, &ann)).await.is(201);
    stack.send(ann.asks("/auth/resend-code")).await.is(200);
    stack.send(ann.signs_up()).await.is(201);
    stack.send(ann.asks("/auth/forgot-password")).await.is(200);
    stack.send(ann.logs_in(PASSWORD)).await.is(401);
    stack.pass(seconds(1));
    stack.sign_in_by_code(&ann).await.is(200);
    let subjects = Vec::from_iter(stack.mails(&ann.email).await.into_iter().map(|mail| mail.subject));
    assert_eq!(
        (subjects[0].as_str(), &subjects[1..]),
        ("Postern: Your sign-in code", &["Postern: You are invited"; 5].map(String::from)[..])
    );
}

#[tokio::test]
async fn disabling_the_user_withdraws_an_invitation() {
    let ((stack, boss), ann) = (closed().await, Person::fresh());
    stack.send(invites(&boss, &ann)).await.is(201);
    stack.deactivate(&ann).await;
    stack.reset(&stack.link_token(&ann.email).await, PASSWORD).await.fails(400, "invalid_link");
}
