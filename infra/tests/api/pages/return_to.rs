//! From the app to the pages and back, by way of a mailed link.

use crate::harness::*;

const HOME: &str = "https://app.example.com/";
const ORDERS: &str = "https://app.example.com/orders?page=2&call=555";
const TO_ORDERS: &str = "?return_to=https://app.example.com/orders%3Fpage%3D2%26call%3D555";
const VARIABLES: Variables = &[
    ("RETURN_URLS", "https://app.example.com/,http://127.0.0.1:3000/"),
    ("REFRESH_COOKIE", "true"),
    ("REQUIRED_FIELDS", "email,password"),
    ("EMAIL_CODE_LOGIN", "true"),
];

async fn link(stack: &Stack, person: &Person) -> String {
    stack.mail(&person.email).await.link.unwrap()
}

async fn sign_up<'a>(stack: &'a Stack, query: &str) -> (Person, Browser<'a>) {
    let (person, mut browser) = (Person::fresh(), Browser::new(stack));
    browser.open(&format!("/account/sign-up{query}")).await;
    browser.submit("sign-up", &[("email", &person.email), ("password", PASSWORD)]).await.shows(200, "Check your email");
    (person, browser)
}

/// The reply leads to the app, which can then get tokens.
async fn assert_arrives(browser: &mut Browser<'_>, reply: Reply, at: &str, as_person: &Person) {
    assert_eq!(reply.is(303).header("location"), Some(at));
    let refreshed = browser.go("POST", "/auth/refresh-token", String::new()).await;
    refreshed.has(200, json!({"data": {"user": {"email": as_person.email}}}));
}

#[tokio::test]
async fn a_link_carries_return_to_unseen_and_passes_it_on_when_it_has_expired() {
    let stack = Stack::with(VARIABLES).await;
    let (ann, _) = sign_up(&stack, TO_ORDERS).await;
    assert!(!stack.mail(&ann.email).await.text.contains("orders"));
    stack.pass(hours(1));
    let mut phone = Browser::new(&stack);
    phone.open(&link(&stack, &ann).await).await.shows(400, "no longer works");
    phone.follow("Get a new link").await;
    phone.submit("resend", &[("email", &ann.email)]).await.is(200);
    phone.open(&link(&stack, &ann).await).await.shows(200, &ORDERS.replace('&', "&#38;"));

    let narrowed = stack.twin(&[("RETURN_URLS", "https://app.example.com/shop")]).await;
    assert!(!Browser::new(&narrowed).open(&link(&stack, &ann).await).await.is(200).text.contains("orders"));
    let (bob, _) = sign_up(&stack, "?return_to=https://evil.example/").await;
    phone.open(&link(&stack, &bob).await).await.shows(200, &format!("name=\"return_to\" value=\"{HOME}\""));
    let (cy, _) = sign_up(&stack, "?return_to=http://127.0.0.1:3000/").await;
    assert!(link(&stack, &cy).await.starts_with(PUBLIC_URL));
}

#[tokio::test]
async fn verifying_or_resetting_on_any_device_ends_in_the_app() {
    let stack = Stack::with(VARIABLES).await;
    let (ann, mut laptop) = sign_up(&stack, TO_ORDERS).await;
    let mut phone = Browser::new(&stack);
    phone.open(&link(&stack, &ann).await).await;
    let reply = phone.submit("verify", &[]).await;
    assert_arrives(&mut phone, reply, ORDERS, &ann).await;

    laptop.open(&format!("/account/forgot{TO_ORDERS}")).await;
    laptop.submit("forgot", &[("email", &ann.email)]).await;
    let mut tablet = Browser::new(&stack);
    tablet.open(&link(&stack, &ann).await).await;
    tablet.submit("reset", &[("new_password", "short")]).await.is(400);
    let reply = tablet.double_click("reset", &[("new_password", NEW_PASSWORD)]).await;
    assert_arrives(&mut tablet, reply, ORDERS, &ann).await;
    phone.go("POST", "/auth/refresh-token", String::new()).await.is(401);
}

#[tokio::test]
async fn a_reset_on_the_pages_asks_for_the_second_factor() {
    let plain = Stack::start().await;
    let (ann, tokens) = plain.member().await;
    let code = plain.add_totp(&tokens).await.1.remove(0);
    let stack = plain.twin(VARIABLES).await;
    let mut browser = Browser::new(&stack);
    stack.reset_token(&ann).await;
    browser.open(&link(&stack, &ann).await).await;
    browser.submit("reset", &[("new_password", NEW_PASSWORD)]).await.shows(200, "Two-step verification");
    assert_eq!(Vec::from_iter(browser.cookies.keys()), ["postern-browser"]);
    let reply = browser.submit("second-factor", &[("code", &code)]).await;
    assert_arrives(&mut browser, reply, HOME, &ann).await;
}

#[tokio::test]
async fn another_site_cannot_sign_a_visitor_in_with_its_own_link() {
    let stack = Stack::with(VARIABLES).await;
    let mut visitor = Browser::new(&stack);
    visitor.open("/account/sign-in").await;
    let stranger = stack.unverified().await;
    let verify = format!("token={}", stack.link_token(&stranger.email).await);
    visitor.go("POST", "/account/verify", verify).await.shows(200, "address is verified");
    let reset = format!("token={}&new_password={NEW_PASSWORD}", stack.reset_token(&stranger).await);
    visitor.go("POST", "/account/reset", reset).await.shows(200, "password is set");
    assert_eq!(Vec::from_iter(visitor.cookies.keys()), ["postern-browser"]);
}

#[tokio::test]
async fn someone_who_is_signed_in_goes_straight_there_even_without_the_refresh_cookie() {
    let stack = Stack::with(VARIABLES).await;
    let (ann, mut browser) = sign_up(&stack, TO_ORDERS).await;
    let (mut first_tab, mail) = (browser.clone(), stack.mail(&ann.email).await);
    browser.open(mail.link.as_ref().unwrap()).await;
    browser.submit("verify", &[]).await.is(303);
    first_tab.cookies = browser.cookies.clone();
    let reply = first_tab.submit("verify-code", &[("code", &mail.code.unwrap())]).await;
    assert_arrives(&mut first_tab, reply, ORDERS, &ann).await;

    for address in [format!("/account/sign-in{TO_ORDERS}"), format!("/account/sign-up{TO_ORDERS}"), mail.link.unwrap()]
    {
        stack.pass(minutes(2));
        browser.cookies.remove("postern-refresh");
        let before = stack.dump("accounts");
        let reply = browser.open(&address).await;
        assert_eq!(stack.dump("accounts"), before);
        assert_arrives(&mut browser, reply, ORDERS, &ann).await;
    }
    browser.open("/account/sign-in").await.shows(200, "<h1>Sign in");
    // The session outlasts its refresh token by a minute.
    stack.pass(days(1));
    browser.open(&format!("/account/sign-in{TO_ORDERS}")).await.shows(200, "<h1>Sign in");
}

#[tokio::test]
async fn an_access_token_in_the_session_cookie_gets_no_refresh_token() {
    let stack = Stack::with(VARIABLES).await;
    let mut thief = Browser::new(&stack);
    let access = stack.verify(&stack.unverified().await).await.at("/data/access_token");
    thief.cookies.insert("postern-session".into(), access);
    thief.open(&format!("/account/sign-in{TO_ORDERS}")).await.shows(200, "<h1>Sign in");
    assert!(!thief.cookies.contains_key("postern-refresh"));
}

#[tokio::test]
async fn someone_whose_password_was_removed_chooses_another_on_the_spot() {
    let stack = Stack::with(VARIABLES).await;
    for way in ["verify-code", "verify", "email-code-verify"] {
        let (ann, mut browser) = sign_up(&stack, TO_ORDERS).await;
        stack.send(ann.signs_up_with(json!({"password": STRANGERS_PASSWORD}))).await.fails(400, "email_taken");
        if way == "verify" {
            browser.open(&link(&stack, &ann).await).await;
        } else if way == "email-code-verify" {
            browser.open(&format!("email-code{TO_ORDERS}")).await;
            browser.submit("email-code", &[("email", &ann.email)]).await;
        }
        browser.submit(way, &[("code", &stack.code(&ann.email).await)]).await.shows(200, "<h1>Choose your password");
        let mailed = stack.link_token(&ann.email).await;
        let reply = browser.submit("reset", &[("new_password", NEW_PASSWORD)]).await;
        assert_arrives(&mut browser, reply, ORDERS, &ann).await;
        stack.send(ann.logs_in(NEW_PASSWORD)).await.is(200);
        stack.reset(&mailed, STRANGERS_PASSWORD).await.fails(400, "invalid_link");
    }
}

#[tokio::test]
async fn a_move_to_a_contested_address_asks_for_a_new_password_too() {
    let (stack, claimed) = (Stack::compat("flask").await, Person::fresh());
    let squatter = stack.squat(&claimed).await;
    stack.send(claimed.signs_up()).await.fails(400, "email_taken");
    stack.leave(&squatter).await;
    stack.send(stack.member().await.1.changes_email(&claimed.email)).await.is(200);
    let mut browser = Browser::new(&stack);
    browser.open(&link(&stack, &claimed).await).await;
    browser.submit("confirm-email", &[]).await.shows(200, "<h1>Choose your password");
    browser.submit("reset", &[("new_password", NEW_PASSWORD)]).await.shows(200, "<h1>Your account");
}

#[tokio::test]
async fn a_link_warns_of_a_sign_up_from_elsewhere_and_of_the_session_that_it_replaces() {
    let stack = Stack::with(VARIABLES).await;
    let ((ann, mut own), bob) = (sign_up(&stack, "").await, stack.unverified().await);
    let page = own.open(&link(&stack, &ann).await).await.is(200).text;
    assert!(!page.contains("someone else") && !page.contains("signed out of"));
    own.submit("verify", &[]).await.is(303);
    own.open(&link(&stack, &bob).await).await.shows(200, &format!("signed out of {}", ann.email));
    own.follow("Choose your own").await.shows(200, &format!("value=\"{}\"", bob.email));
}

#[tokio::test]
async fn an_app_that_cannot_be_given_the_session_is_not_where_a_bare_link_ends() {
    let stack = Stack::with(&VARIABLES[..1]).await;
    let (ann, mut browser) = (stack.unverified().await, Browser::new(&stack));
    browser.open(&link(&stack, &ann).await).await;
    browser.submit("verify", &[]).await.shows(200, "Your email address is verified").shows(200, "Back to the app");
}

#[tokio::test]
async fn a_refused_password_does_not_lose_the_way_back_to_the_app() {
    let stack = Stack::with(VARIABLES).await;
    let (ann, mut browser) = sign_up(&stack, "").await;
    browser.open("/account/email-code").await;
    browser.submit("email-code", &[("email", &ann.email)]).await;
    let code = stack.mail(&ann.email).await.code.unwrap();
    browser.submit("email-code-verify", &[("code", &code)]).await.shows(200, "Choose your password");

    browser.submit("reset", &[("new_password", "password1")]).await.shows(400, "too common");
    let reply = browser.submit("reset", &[("new_password", NEW_PASSWORD)]).await;
    assert_arrives(&mut browser, reply, HOME, &ann).await;
}
