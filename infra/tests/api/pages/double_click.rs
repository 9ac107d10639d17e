//! A form that is posted twice, by a browser without JavaScript.

use crate::harness::wire::Fault;
use crate::harness::*;

async fn subjects(stack: &Stack, person: &Person, about: &str) -> usize {
    stack.mails(&person.email).await.iter().filter(|mail| mail.subject.contains(about)).count()
}

#[tokio::test]
async fn a_double_click_ends_as_one_click_does() {
    let (stack, ann) = (Stack::with(&[("REQUIRED_FIELDS", "email,password")]).await, Person::fresh());
    let password = [("password", PASSWORD)];
    let mut browser = Browser::new(&stack);
    browser.open("/account/sign-up").await;
    browser.double_click("sign-up", &[("email", &ann.email), password[0]]).await.shows(200, "Check your email");
    browser.double_click("resend", &[]).await.shows(200, "sent a new code");
    assert_eq!(subjects(&stack, &ann, "Verify").await, 2);
    browser.double_click("verify-code", &[("code", &stack.code(&ann.email).await)]).await.shows(200, "Your account");

    let scan = browser.double_click("totp-enroll", &password).await;
    let code = totp_code(&stack, between(&scan.text, "id=\"secret\">", "<"));
    browser.double_click("totp-confirm", &[("code", &code)]).await.shows(200, "Save your recovery codes");
    browser.open("settings").await;
    let codes = browser.double_click("recovery-codes", &password).await;
    browser.open("settings").await;
    browser.double_click("sign-out-all", &[]).await.shows(200, "You are signed out");
    browser.sign_in("", &ann).await;
    let code = between(&codes.text, "<li><code>", "<");
    browser.double_click("second-factor", &[("code", code)]).await.shows(200, "9 recovery codes left");

    let change = [("current_password", PASSWORD), ("new_password", NEW_PASSWORD)];
    browser.double_click("password", &change).await.shows(200, "password is changed");
    stack.reset_token(&ann).await;
    let mut cookieless = Browser::new(&stack);
    cookieless.open(&stack.mail(&ann.email).await.link.unwrap()).await;
    cookieless.cookies.clear();
    cookieless.double_click("reset", &[("new_password", PASSWORD)]).await.shows(200, "password is set");
    assert_eq!(subjects(&stack, &ann, "password was changed").await, 2);
}

#[tokio::test]
async fn a_reload_shows_the_same_codes_but_only_for_a_while_and_to_that_session() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let recovery = stack.add_totp(&tokens).await.1;
    let mut settings = Browser::new(&stack);
    settings.sign_in("", &ann).await;
    settings.submit("second-factor", &[("code", &recovery[0])]).await;
    let renew = async |browser: &Browser<'_>| browser.clone().submit("recovery-codes", &[("password", PASSWORD)]).await;
    let first = renew(&settings).await.text;
    let code = between(&first, "<li><code>", "<");
    assert!(!json!(stack.dump("counters")).to_string().contains(code));
    stack.pass(minutes(4));
    renew(&settings).await.shows(200, code);

    let mut next_user = settings.clone();
    next_user.cookies.remove("postern-session");
    renew(&next_user).await.shows(200, "<h1>Sign in");
    stack.pass(minutes(1));
    assert!(!renew(&settings).await.shows(200, "Save your recovery codes").text.contains(code));
}

#[tokio::test]
async fn a_form_is_acted_on_again_after_another_form_or_a_failure() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let settings = Browser::signed_in(&stack, &ann).await;
    let rename = async |name| settings.clone().submit("profile", &[("first_name", name)]).await;
    let name = async || stack.send(tokens.me()).await.at("/data/user/first_name");
    for wanted in ["Jo", "Al", "Jo"] {
        rename(wanted).await.is(200);
        assert_eq!(name().await, wanted);
    }
    for (table, status, wanted) in [("postern-accounts", 503, "Bo"), ("postern-counters", 200, "Cy")] {
        stack.wire.inject(move |_, call, body| {
            (body["TableName"] == table && call != "GetItem").then_some(Fault::ServerError)
        });
        rename(wanted).await.is(status);
        stack.wire.heal();
        rename(wanted).await.is(200);
        assert_eq!(name().await, wanted);
    }
}

#[tokio::test]
async fn a_repeat_is_neither_counted_nor_refused_by_a_limit() {
    let stack = Stack::with(&[("RATE_LIMITS", "forgot-password=2/hour")]).await;
    let mut browser = Browser::new(&stack).at("127.0.0.9");
    for status in [200, 200, 429] {
        browser.open("/account/forgot").await;
        for _ in 0..2 {
            browser.clone().submit("forgot", &[("email", "ann@example.com")]).await.is(status);
        }
    }
}

#[tokio::test]
async fn a_reload_after_signing_in_shows_the_same_page_and_leaves_newer_cookies_alone() {
    let stack = Stack::with(&[("REFRESH_COOKIE", "true")]).await;
    let ann = stack.unverified().await;
    stack.send(ann.signs_up_with(json!({"password": STRANGERS_PASSWORD}))).await.is(400);
    let mut browser = Browser::new(&stack);
    browser.open(&stack.mail(&ann.email).await.link.unwrap()).await;
    let mut reloaded = browser.clone();
    browser.submit("verify", &[]).await.shows(200, "<h1>Choose your password");
    for _ in 0..2 {
        browser.go("POST", "/auth/refresh-token", String::new()).await.is(200);
    }
    reloaded.cookies = browser.cookies;
    reloaded.submit("verify", &[]).await.shows(200, "<h1>Choose your password");
    reloaded.go("POST", "/auth/refresh-token", String::new()).await.is(200);
}
