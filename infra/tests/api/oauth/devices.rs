//! The device flow.

use futures_util::future::join_all;

use super::*;

pub async fn tv(stack: &Stack, is_first_party: bool) -> Client {
    stack
        .client(|c| (c.is_public, c.is_first_party, c.grants) = (true, is_first_party, vec![DeviceCode, RefreshToken]))
        .await
}

/// The user code, and the request that polls.
pub async fn begin(stack: &Stack, tv: &Client) -> (String, Request) {
    let begun = stack
        .send(tv.posts("device_authorization", &[("scope", "openid email")]))
        .await
        .has(200, json!({"interval": 5, "expires_in": 600}));
    let user_code = begun.at("/user_code");
    assert_eq!(begun.at("/verification_uri_complete"), format!("{SITE_URL}/account/device?user_code={user_code}"));
    (user_code, tv.posts("token", &[("grant_type", DeviceCode.name()), ("device_code", &begun.at("/device_code"))]))
}

pub async fn enter(browser: &mut Browser<'_>, user_code: &str) -> Reply {
    browser.open("/account/device").await;
    browser.submit("device", &[("user_code", user_code)]).await
}

#[tokio::test]
async fn a_device_waits_for_its_user_and_gets_one_set_of_tokens() {
    let stack = Stack::start().await;
    let (tv, (ann, _), mut browser) = (tv(&stack, false).await, stack.member().await, Browser::new(&stack));
    let (user_code, poll) = begin(&stack, &tv).await;
    for (wait, error) in [(0, "authorization_pending"), (3, "slow_down"), (2, "authorization_pending")] {
        stack.pass(seconds(wait));
        stack.send(poll.clone()).await.errs(400, error);
    }
    assert!(!json!(stack.dump("accounts")).to_string().contains(&user_code.replace('-', "")));

    browser.open(&format!("/account/device?user_code={user_code}")).await.shows(200, "Sign in");
    browser
        .submit("sign-in", &[("email_or_username", &ann.email), ("password", PASSWORD)])
        .await
        .shows(200, &user_code);
    let page = browser.submit("device", &[("user_code", &user_code.to_lowercase().replace('-', " "))]).await;
    page.shows(200, "See your email address").shows(200, &format!("and shows {user_code}"));
    browser.double_click("device-consentallow", &[]).await.shows(200, "Your device is connected");

    let mut replies = join_all((0..5).map(|_| stack.send(poll.clone()))).await;
    replies.sort_by_key(|reply| reply.status);
    assert_eq!(replies[0].id_claims()["email"], ann.email);
    assert!(replies[1..].iter().all(|reply| reply.json["error"] == "invalid_grant"));
    stack.send(tv.refreshes(&replies[0], &[])).await.is(200);
    enter(&mut browser, &user_code).await.shows(400, "wrong, used or expired");
    browser.open("/account/settings").await.shows(200, "Connected apps");
}

#[tokio::test]
async fn a_device_hears_of_a_denial_or_of_expiry_and_only_its_own_client_can_poll() {
    scene!(stack, app, ann, browser);
    let (own, other) = (tv(&stack, true).await, tv(&stack, true).await);
    stack.send(app.posts("device_authorization", &[])).await.errs(400, "unauthorized_client");
    let ((denied, first), (late, second)) = (begin(&stack, &own).await, begin(&stack, &own).await);
    enter(&mut browser, &denied).await.shows(200, "Have full access to your account");
    browser.submit("device-consentdeny", &[]).await.shows(200, "not connected");
    stack.send(first).await.errs(400, "access_denied");

    let foreign = stack.send(own.posts("device_authorization", &[])).await.at("/device_code");
    stack
        .send(other.posts("token", &[("grant_type", DeviceCode.name()), ("device_code", &foreign)]))
        .await
        .errs(400, "invalid_grant");
    stack.pass(minutes(10));
    stack.send(second).await.errs(400, "expired_token");
    enter(&mut browser, &late).await.is(400);
}

#[tokio::test]
async fn a_user_gets_ten_guesses_at_codes_an_hour() {
    scene!(stack, _app, ann, browser);
    let (user_code, _) = begin(&stack, &tv(&stack, true).await).await;
    for _ in 0..10 {
        enter(&mut browser, &user_code).await.is(200);
        enter(&mut browser, "BBBB-BBBB").await.is(400);
    }
    enter(&mut browser, &user_code).await.shows(429, "try again in");
}
