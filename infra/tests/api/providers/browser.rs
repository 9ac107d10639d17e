//! The trip to a provider and back.

use super::*;

const APP: &str = "https://app.example.com/orders?page=2";
const START_AGAIN: &str = "Please start again";

#[tokio::test]
async fn each_kind_signs_a_browser_up_and_in_and_leads_it_back_to_the_app() {
    let stack = Stack::with(&[("RETURN_URLS", "https://app.example.com/"), ("REFRESH_COOKIE", "true")]).await;
    for (kind, button) in [
        (Google, "Sign up with Google"),
        (Github, "Sign up with GitHub"),
        (Microsoft, "Sign in with Microsoft"),
        (Oidc, "Sign up with Acme"),
    ] {
        let (provider, ann) = (stack.provider(kind).await, Person::fresh());
        for (page, button) in [("sign-up", button), ("sign-in", &button.replace(" up ", " in "))] {
            let mut browser = Browser::new(&stack);
            browser.open(&format!("/account/{page}?return_to={APP}")).await;
            let back = browser.through(button, &provider, provider.says(&ann, json!({}))).await.is(303);
            assert_eq!(back.header("location"), Some(APP));
            let user = json!({"email": ann.email, "username": ann.username, "first_name": "Ann", "last_name": "Lee"});
            browser.go("POST", "/auth/refresh-token", String::new()).await.has(200, json!({"data": {"user": user}}));
        }
    }
    assert_eq!(stack.items("user").len(), 4);
}

#[tokio::test]
async fn apples_post_arrives_without_cookies_and_gives_a_name_but_never_an_address() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (apple, mut browser) = (stack.provider(Apple).await, Browser::new(&stack));
    let callback = browser.is_approved(&apple, apple.says(&ann, json!({}))).await;
    let (path, form) = callback.split_once('?').unwrap();
    let user = json!({"name": {"firstName": "Änn", "lastName": "<Lee>"}, "email": "victim@example.com"});
    let bounce = stack.send(Request::new("POST", path).body(format!("{form}&user={user}"))).await.is(303);
    assert!(bounce.header("set-cookie").is_none());
    let onward = format!("{path}{}", bounce.header("location").unwrap());
    Browser::new(&stack).open(&onward).await.shows(401, START_AGAIN);
    browser
        .open(&onward)
        .await
        .shows(200, "value=\"Änn\"")
        .shows(200, "value=\"&#60;Lee&#62;\"")
        .shows(200, &ann.email);
}

#[tokio::test]
async fn a_state_works_once_for_its_own_browser_and_provider_and_tabs_do_not_disturb_each_other() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (google, acme) = (stack.provider(Google).await, stack.provider(Oidc).await);
    let (mut browser, mut victim) = (Browser::new(&stack), Browser::new(&stack));
    let mut tabs = Vec::new();
    for _ in 0..3 {
        tabs.push(browser.is_approved(&google, google.says(&ann, json!({}))).await);
    }
    victim.open("/account/sign-in").await;
    assert!(cause(&victim.open(&tabs[0]).await.shows(401, START_AGAIN)).contains("another browser"));
    browser.open(&tabs[0].replace("/google/", "/oidc/")).await.shows(401, START_AGAIN);
    browser.open(&google.path("callback")).await.shows(401, START_AGAIN).shows(401, "Sign in with Google");
    assert_eq!(google.calls("token") + acme.calls("token"), 0);

    browser.open(&tabs[1]).await.shows(200, "Your account");
    browser.open(&tabs[0]).await.shows(200, "Your account");
    assert!(cause(&browser.open(&tabs[0]).await.shows(401, "You are signed in")).contains("used before"));
    stack.pass(minutes(15));
    browser.open(&tabs[2]).await.shows(401, START_AGAIN);
    assert_eq!(google.calls("token"), 2);
}

#[tokio::test]
async fn a_stolen_code_is_of_no_use_in_another_trip() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    // PKCE stops the first, and the nonce the second.
    for (kind, reason) in [(Github, "bad_verification_code"), (Apple, "nonce")] {
        let (provider, mut thief) = (stack.provider(kind).await, Browser::new(&stack));
        let stolen = Browser::new(&stack).is_approved(&provider, provider.says(&ann, json!({}))).await;
        let own = thief.is_approved(&provider, json!({})).await;
        let mixed = format!("{}&{}", stolen.split_once('&').unwrap().0, own.split_once('&').unwrap().1);
        assert!(cause(&thief.open(&mixed).await.shows(401, "Please try again")).contains(reason));
        assert_eq!(provider.calls("/user"), 0);
    }
}

#[tokio::test]
async fn github_may_name_itself_and_no_other_issuer_and_its_unverified_address_gets_a_code() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (github, mut browser) = (stack.provider(Github).await, Browser::new(&stack));
    for (iss, changes, status, text) in [
        ("https://accounts.google.com", json!({}), 401, "could not accept"),
        ("https://github.com/login/oauth", json!({"email_verified": false}), 200, "Check your email"),
        ("https://github.com/login/oauth", json!({}), 200, "Your account"),
    ] {
        let callback = browser.is_approved(&github, github.says(&ann, changes)).await;
        browser.open(&format!("{callback}&iss={iss}")).await.shows(status, text);
    }
}

#[tokio::test]
async fn a_thin_id_token_is_completed_from_userinfo_of_the_same_subject() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (acme, mut browser) = (stack.provider(Oidc).await, Browser::new(&stack));
    let thin = |changes| json!({"iss": format!("{}/", acme.url), "sub": "s", "email_verified": true, "userinfo": acme.says(&ann, changes)});
    for (changes, status, text) in [
        (json!({"sub": "other"}), 401, "could not accept"),
        (json!({"sub": "s", "email_verified": null}), 200, "Check your email"),
        (json!({"sub": "s", "email_verified": "true"}), 200, "Your account"),
    ] {
        let callback = browser.is_approved(&acme, thin(changes)).await;
        browser.open(&callback).await.shows(status, text).shows(status, if status == 200 { &ann.email } else { "" });
    }
}

#[tokio::test]
async fn a_provider_that_denies_fails_or_talks_nonsense_ends_on_the_sign_in_page_with_nothing_made() {
    let (stack, ann) = (Stack::with(&[("RETURN_URLS", "https://app.example.com/")]).await, Person::fresh());
    let (acme, mut browser) = (stack.provider(Oidc).await, Browser::new(&stack));
    let issuer = format!("{}/", acme.url);
    let insecure = json!({"issuer": issuer, "authorization_endpoint": "http://id.example.invalid/authorize"});
    for (document, reason) in
        [(json!({"issuer": acme.url}), "names the issuer"), (insecure, "no https URL"), (json!([]), "issuer")]
    {
        acme.will_answer("configuration", 200, document);
        assert!(cause(&browser.open(&acme.path("start")).await.shows(424, "try again later")).contains(reason));
    }
    for (path, status, body, reason) in [
        ("token", 500, "<h1>Oops</h1>", "status 500"),
        ("token", 200, "null", "no id_token"),
        ("token", 302, "", "status 302"),
        ("token", 401, r#"{"error": "invalid_client"}"#, "invalid_client"),
        ("token", 200, &" ".repeat(300_000), "too large"),
        ("token", 0, "", "no answer in time"),
        ("keys", 200, "{}", "no key set"),
        ("keys", 503, "{}", "status 503"),
    ] {
        let callback = browser.is_approved(&acme, acme.says(&ann, json!({}))).await;
        acme.will_answer(path, status, body);
        let page = browser.open(&callback).await.shows(424, "try again later").shows(424, "Sign in with Acme");
        assert!(cause(&page).contains(reason) && !page.text.contains(reason), "{}", cause(&page));
    }
    let approved = acme.approves(&browser.open(&format!("{}?return_to={APP}", acme.path("start"))).await, json!({}));
    let callback = browser.is_approved(&acme, json!({})).await;
    assert!(
        cause(&browser.open(&format!("{callback}&error=invalid_scope&error_description=AADSTS65")).await)
            .contains("AADSTS65")
    );
    let denied = format!("{}?error=access_denied&{}", acme.path("callback"), approved.split_once('&').unwrap().1);
    browser.open(&denied).await.shows(401, "cancelled or denied");
    assert!(stack.items("user").is_empty());
    let back = browser.through("Sign in with Acme", &acme, acme.says(&ann, json!({}))).await;
    assert_eq!(back.header("location"), Some(APP));
}

#[tokio::test]
async fn the_pages_ask_for_an_address_its_code_and_the_missing_fields_and_then_the_second_factor() {
    let stack = Stack::with(&[("TERMS_URL", "https://example.com/terms")]).await;
    let (acme, ann, (bob, bobs)) = (stack.provider(Oidc).await, Person::fresh(), stack.member().await);
    let mut browser = Browser::new(&stack);
    browser.open("/account/sign-in").await;
    let nameless = acme.says(&ann, json!({"email": null, "preferred_username": "ann@work"}));
    browser.through("Sign in with Acme", &acme, nameless).await.shows(200, "did not give us an email address");
    let address = browser.address_bar();
    Browser::new(&stack).open(&address).await.shows(401, "This attempt has expired");
    browser.open(&address).await.shows(200, "did not give us an email address");
    browser.submit("provider-finishaddress", &[("email", "typo@example.com")]).await.shows(200, "Check your email");
    browser.submit("provider-finishchange", &[]).await.shows(200, "value=\"typo@example.com\"");
    browser.submit("provider-finishaddress", &[("email", "ann")]).await.shows(400, "not valid");
    browser.submit("provider-finishaddress", &[("email", &ann.email)]).await;
    browser.submit("provider-finishcode", &[("code", "000000")]).await.shows(400, "4 attempts remaining");
    browser.submit("provider-finishresend", &[]).await.shows(200, "We have sent a new code");
    let page = browser.submit("provider-finishcode", &[("code", &stack.code(&ann.email).await)]).await;
    page.shows(200, "Finish signing up").shows(200, "you agree to the");
    browser.submit("provider-finishdetails", &[("username", &bob.username)]).await.shows(400, "already taken");
    browser.double_click("provider-finishdetails", &[("username", "chosen")]).await.shows(200, "Your account");

    let (_, recovery) = stack.add_totp(&bobs).await;
    browser.open("/account/sign-in").await;
    browser.through("Sign in with Acme", &acme, acme.says(&bob, json!({}))).await.shows(200, "Two-step verification");
    browser.open(&browser.address_bar()).await;
    browser.submit("second-factor", &[("code", &recovery[0])]).await.shows(200, &bob.email);
}

#[tokio::test]
async fn an_office_does_not_use_up_its_limit_by_signing_in() {
    let stack = Stack::with(&[("RATE_LIMITS", "provider-login=1/hour")]).await;
    let google = stack.provider(Google).await;
    for changes in [json!({}), json!({"preferred_username": null}), json!({})] {
        let mut browser = Browser::new(&stack).at("127.0.0.9");
        let callback = browser.is_approved(&google, google.says(&Person::fresh(), changes)).await;
        browser.open(&callback).await.is(200);
    }
}
