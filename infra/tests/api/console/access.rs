//! Who gets in.

use postern_functions::{Function, catalogue};
use postern_shared::flows::accounts::Role;

use super::{at_the_console, role};
use crate::admin::api::admin;
use crate::harness::*;

#[tokio::test]
async fn every_route_turns_away_a_stranger_an_access_token_and_an_admin_who_was_demoted_a_moment_ago() {
    let stack = Stack::start().await;
    let ((boss, mut browser), (_, other_admin)) = (at_the_console(&stack).await, admin(&stack).await);
    let csrf = between(&browser.open("/console/users").await.text, r#"name="csrf" value=""#, "\"").to_owned();
    stack.set(&boss, role(Role::Owner)).await;
    let (mut stranger, mut thief) = (browser.clone(), browser.clone());
    stranger.cookies.remove("postern-session");
    thief.cookies.insert("postern-session".into(), other_admin.access);
    let routes = catalogue::routes().map(|route| route.endpoint).filter(|route| route.function == Function::Console);
    for route in routes.filter(|route| route.path != "/console/sign-out") {
        browser.go(route.method, route.path, format!("csrf={csrf}")).await.shows(403, "This is for admins");
        for visitor in [&mut stranger, &mut thief] {
            visitor.go(route.method, route.path, format!("csrf={csrf}")).await.shows(200, "<h1>Sign in</h1>");
        }
    }
}

#[tokio::test]
async fn a_sign_in_leads_back_to_the_page_that_was_asked_for() {
    let stack = Stack::start().await;
    let ((boss, _), (ann, _)) = (admin(&stack).await, stack.member().await);
    let mut browser = Browser::new(&stack);
    let page = browser.open("/console/users?q=a%2Bb").await;
    assert!(page.header("content-security-policy").unwrap().contains("form-action 'self'"));
    browser.submit("sign-in", &[("email_or_username", &ann.email), ("password", PASSWORD)]).await.is(403);
    browser.follow("Sign in as someone else").await;
    let page = browser.submit("sign-in", &[("email_or_username", &boss.email), ("password", PASSWORD)]).await;
    page.shows(200, r#"name="q" value="a+b""#);
    browser.submit("sign-out", &[]).await.shows(200, "You are signed out");
    browser.open("/console/").await.shows(200, "<h1>Sign in</h1>");
}

#[tokio::test]
async fn away_from_this_machine_a_password_alone_does_not_do() {
    let stack = Stack::with(&[("PUBLIC_URL", "https://auth.example.com")]).await;
    let ((boss, tokens), mut browser) = (admin(&stack).await, Browser::new(&stack));
    browser.sign_in("", &boss).await;
    browser.open("/console/users").await.shows(403, "The console needs two factors");
    let (seed, _) = stack.add_totp(&tokens).await;
    browser.open("/console/users").await.is(403);

    browser.follow("Sign in again").await;
    browser.submit("sign-in", &[("email_or_username", &boss.email), ("password", PASSWORD)]).await;
    browser.submit("second-factor", &[("code", &totp_code(&stack, &seed))]).await.shows(200, "<h1>Users</h1>");
}

#[tokio::test]
async fn the_teams_own_app_can_neither_read_it_nor_post_to_it() {
    let stack = Stack::start().await;
    let (_, mut browser) = at_the_console(&stack).await;
    let read = stack.send(browser.gets("/console/users").header("origin", "http://localhost:3000")).await.is(200);
    assert_eq!((read.header("access-control-allow-origin"), read.header("x-frame-options")), (None, Some("DENY")));
    let csrf = between(&browser.open("/account/settings").await.text, r#"name="csrf" value=""#, "\"").to_owned();
    for route in catalogue::routes().map(|route| route.endpoint) {
        if route.function == Function::Console && route.method == "POST" {
            browser.go("POST", route.path, format!("csrf={csrf}")).await.shows(403, "This form has expired");
        }
    }
}
