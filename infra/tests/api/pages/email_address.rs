//! Carrying an address from page to page, and correcting a mistyped one.

use super::sign_up_form;
use crate::harness::*;

#[tokio::test]
async fn the_address_is_carried_from_page_to_page_and_other_text_is_not() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true")]).await;
    let ann = Person { email: "ann+shop@example.com".into(), ..Person::fresh() };
    stack.send(ann.signs_up()).await.is(201);
    let filled = format!("type=\"email\" value=\"{}\"", ann.email);
    let mut refused = Browser::new(&stack);
    refused.sign_in("", &ann).await.shows(400, "verify your email");
    refused.clone().follow("Send a new verification code").await.shows(200, &filled);
    for (link, form) in [("Forgot your password?", "forgot"), ("Email me a sign-in code", "email-code")] {
        let mut browser = refused.clone();
        browser.follow(link).await.shows(200, &filled);
        browser.submit(form, &[("email", &ann.email)]).await.shows(200, "Check your email");
        browser.follow("Change it").await.shows(200, &filled);
        browser.follow("Back to sign in").await.shows(200, &format!("value=\"{}\"", ann.email));
    }
    assert!(!refused.open("forgot?email=Call+555").await.text.contains("555\""));
}

#[tokio::test]
async fn a_mistyped_address_is_corrected_and_its_reader_gets_nothing() {
    // The typo is a free address, or with hidden accounts another member's.
    for hidden in ["false", "true"] {
        let (stack, ann) = (Stack::with(&[("HIDE_ACCOUNTS", hidden)]).await, Person::fresh());
        let typo = if hidden == "true" { stack.member().await.0 } else { Person::fresh() };
        let mut browser = Browser::new(&stack);
        browser.open("/account/sign-up").await;
        let mut gone_back = browser.clone();
        browser.submit("sign-up", &sign_up_form(&ann, &typo.email)).await.shows(200, "Check your email");
        let astray = stack.mail(&typo.email).await.token;

        gone_back.cookies = browser.cookies.clone();
        gone_back.submit("sign-up", &sign_up_form(&ann, &ann.email)).await.shows(400, "with the wrong email address?");
        let mut stranger = Browser::new(&stack);
        stranger.open(&format!("/account/verify?email={}", typo.email)).await;
        stranger.follow("Change it").await.shows(200, "<h1>Verify your email");

        browser.follow("Change it").await.shows(200, &format!("value=\"{}\"", ann.username));
        browser.submit("sign-up", &sign_up_form(&ann, "nonsense")).await.shows(400, "Correct your email address");
        browser.submit("sign-up", &sign_up_form(&ann, &ann.email)).await.shows(200, &ann.email);
        browser.submit("verify-code", &[("code", &stack.code(&ann.email).await)]).await.shows(200, "Your account");
        match astray {
            Some(token) => stack.post("/auth/verify-email", json!({"token": token})).await.fails(400, "invalid_link"),
            None => stack.send(typo.logs_in(PASSWORD)).await.is(200),
        };
        stack.assert_markers_match_users();
    }
}

#[tokio::test]
async fn a_correction_does_not_delete_an_account_that_was_verified_meanwhile() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let mut browser = Browser::new(&stack);
    browser.open("/account/sign-up").await;
    browser.submit("sign-up", &sign_up_form(&ann, &ann.email)).await;
    browser.follow("Change it").await;
    let tokens = stack.verify(&ann).await.tokens();
    browser.submit("sign-up", &sign_up_form(&ann, "other@example.com")).await.shows(400, "Username already taken");
    stack.assert_alive(&tokens).await;
}

#[tokio::test]
async fn a_correction_that_is_refused_leaves_the_first_sign_up() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (bob, _) = stack.member().await;
    let mut browser = Browser::new(&stack);
    browser.open("/account/sign-up").await;
    browser.submit("sign-up", &sign_up_form(&ann, &ann.email)).await;
    browser.follow("Change it").await;
    browser.submit("sign-up", &sign_up_form(&ann, &bob.email)).await.shows(400, "Email already registered");
    browser.submit("sign-up", &sign_up_form(&bob, &ann.email)).await.shows(400, "Username already taken");
    browser.follow("Back to the code").await;
    browser.submit("verify-code", &[("code", &stack.code(&ann.email).await)]).await.shows(200, "Your account");
}
