//! Rule 1: a credential works only where it is meant to.

use super::knox_token;
use crate::harness::*;

#[tokio::test]
async fn a_knox_token_is_no_page_cookie() {
    let stack = Stack::compat("knox").await;
    let (app, (ann, _), mut browser) = (stack.client(|_| ()).await, stack.member().await, Browser::new(&stack));
    browser.cookies.insert("postern-session".into(), knox_token(&stack, &ann).await);

    browser.open("/account/settings").await.shows(200, "Sign in with a passkey");
    assert_eq!(browser.open(&app.authorizes(&[("prompt", "none")])).await.answered("error"), "login_required");
}

#[tokio::test]
async fn a_page_cookie_is_no_bearer_token() {
    let stack = Stack::compat("knox").await;
    let (ann, _) = stack.member().await;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let cookie = browser.cookies["postern-session"].clone();

    for request in [get("/auth/me"), get("/api/v1/auth/me"), post("/auth/logout", json!({}))] {
        stack.send(request.bearer(&cookie)).await.is(401);
    }
    browser.open("/account/settings").await.shows(200, "Your account");
}

#[tokio::test]
async fn a_knox_login_that_is_finished_on_the_pages_gives_a_cookie_that_is_no_knox_token() {
    let stack = Stack::compat("knox").await;
    let (ann, tokens) = stack.member().await;
    let (secret, _) = stack.add_totp(&tokens).await;
    let login = stack.post("/api/v1/auth/login", json!({"email": ann.email, "password": PASSWORD})).await;

    let mut browser = Browser::new(&stack);
    browser.sign_in("", &ann).await;
    let typed = [("challenge", &*login.at("/challenge")), ("code", &*totp_code(&stack, &secret))];
    browser.submit("second-factor", &typed).await.shows(200, "Your account");
    stack.send(get("/api/v1/auth/me").bearer(&browser.cookies["postern-session"])).await.is(401);
}

#[tokio::test]
async fn introspection_tells_the_kind_of_token() {
    let stack = Stack::start().await;
    let (machine, (_, tokens)) = (stack.machine(&["read"]).await, stack.member().await);
    let own = stack.send(machine.asks_for_own_token(&[])).await.at("/access_token");
    for (token, kind) in [(&own, "machine"), (&tokens.access, "access")] {
        stack
            .send(machine.posts("introspect", &[("token", token)]))
            .await
            .has(200, json!({"active": true, "type": kind}));
    }
}
