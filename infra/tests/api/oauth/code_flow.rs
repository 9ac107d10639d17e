//! The code flow, beyond what the conformance plans ask.

use futures_util::future::join_all;

use super::*;
use crate::pages::sign_up_form;
use crate::providers::Google;

#[tokio::test]
async fn an_unknown_client_or_address_gets_a_page_and_any_other_fault_goes_back_to_the_client() {
    scene!(stack, app, ann, browser);
    for changes in [
        ("client_id", ""),
        ("client_id", "0123456789abcdef01234567"),
        ("client_id", "https://app.example.com/client.json"),
        ("redirect_uri", ""),
        ("redirect_uri", "https://app.example.com/callback"),
        ("redirect_uri", "https://app.example.com/callback?tenant=1&x=1"),
        ("redirect_uri", "https://APP.example.com/callback?tenant=1"),
        ("redirect_uri", "https://app.example.com:444/callback?tenant=1"),
    ] {
        let page = browser
            .open(&app.authorizes(&[changes, ("response_type", "token")]))
            .await
            .shows(400, "cannot be completed");
        assert!(page.header("location").is_none());
    }
    browser
        .open(&format!("{}&redirect_uri=https://evil.example.com", app.authorizes(&[])))
        .await
        .shows(400, "more than once");
    for (changes, error) in [
        (("response_type", "id_token token"), "unsupported_response_type"),
        (("code_challenge", ""), "invalid_request"),
        (("code_challenge", "short"), "invalid_request"),
        (("code_challenge_method", "plain"), "invalid_request"),
        (("code_challenge_method", ""), "invalid_request"),
        (("scope", "openid orders"), "invalid_scope"),
        (("prompt", "none login"), "invalid_request"),
        (("max_age", "-1"), "invalid_request"),
        (("id_token_hint", "x.y.z"), "invalid_request"),
        (("identity_provider", "nobody"), "invalid_request"),
        (("request_uri", "https://app.example.com/request"), "request_uri_not_supported"),
        (("resource", "orders"), "invalid_target"),
    ] {
        assert_eq!(browser.open(&app.authorizes(&[changes])).await.answered("error"), error, "{changes:?}");
    }
    let from_script = stack.send(get(&app.authorizes(&[])).header("origin", "http://localhost:3000")).await;
    assert!(from_script.header("access-control-allow-origin").is_none());
}

#[tokio::test]
async fn a_native_app_may_take_any_port_on_loopback_and_must_repeat_it() {
    scene!(stack, _app, ann, browser);
    let uris = ["http://localhost/cb", "http://[::1]:80/cb", "com.example.app:/cb"];
    let app =
        stack.client(|client| (client.is_public, client.redirect_uris) = (true, uris.map(String::from).into())).await;
    for uri in ["http://localhost:51212/cb", "http://[::1]/cb", "com.example.app:/cb"] {
        let answer = browser.open(&app.authorizes(&[("redirect_uri", uri)])).await;
        stack.send(app.redeems(&answer, &[("redirect_uri", "http://localhost/cb")])).await.errs(400, "invalid_grant");
        stack.send(app.redeems(&answer, &[("redirect_uri", uri)])).await.is(200);
    }
    for uri in [
        "http://127.0.0.1:1/cb",
        "https://localhost:1/cb",
        "http://localhost:1/cb2",
        "http://localhost.evil.example/cb",
        "http://localhost:1@evil.example/cb",
    ] {
        browser.open(&app.authorizes(&[("redirect_uri", uri)])).await.is(400);
    }
}

#[tokio::test]
async fn a_code_is_for_its_client_its_verifier_and_two_minutes_and_a_wrong_try_does_not_spoil_it() {
    scene!(stack, app, ann, browser);
    let (answer, late) = (browser.open(&app.authorizes(&[])).await, browser.open(&app.authorizes(&[])).await);
    let lax = stack.client(|client| client.requires_pkce = false).await;
    let stripped = browser.open(&lax.authorizes(&[("code_challenge", ""), ("code_challenge_method", "")])).await;
    for request in [
        lax.redeems(&answer, &[]),
        lax.redeems(&stripped, &[]),
        app.redeems(&answer, &[("code_verifier", "")]),
        app.redeems(&answer, &[("code_verifier", CHALLENGE)]),
        app.redeems(&answer, &[("code", "x")]),
    ] {
        stack.send(request).await.errs(400, "invalid_grant");
    }
    stack.send(app.redeems(&answer, &[])).await.is(200);
    stack.pass(minutes(2));
    stack.send(app.redeems(&late, &[])).await.errs(400, "invalid_grant");

    let answer = browser.open(&app.authorizes(&[])).await;
    browser.open("/account/settings").await;
    browser.submit("sign-out", &[]).await;
    stack.send(app.redeems(&answer, &[])).await.errs(400, "invalid_grant");
}

#[tokio::test]
async fn a_code_that_twenty_redeem_at_once_yields_one_set_of_tokens() {
    scene!(stack, app, ann, browser, &[("MAX_SESSIONS", "2")]);
    let request = app.redeems(&browser.open(&app.authorizes(&[])).await, &[]);
    let mut statuses =
        Vec::from_iter(join_all((0..20).map(|_| stack.send(request.clone()))).await.iter().map(|reply| reply.status));
    statuses.sort();
    assert_eq!(statuses, [&[200][..], &[400; 19]].concat());
}

#[tokio::test]
async fn refresh_tokens_rotate_and_work_nowhere_but_at_the_token_endpoint() {
    scene!(stack, app, ann, browser);
    let first = app.tokens(&stack, &mut browser, &[("scope", "openid email")]).await;
    stack.post("/auth/refresh-token", json!({"refresh_token": first.at("/refresh_token")})).await.is(401);
    let native = stack.log_in(&ann).await.refresh;
    stack
        .send(app.posts("token", &[("grant_type", "refresh_token"), ("refresh_token", &native)]))
        .await
        .errs(400, "invalid_grant");
    stack.send(app.refreshes(&first, &[("scope", "openid phone")])).await.errs(400, "invalid_scope");

    stack.pass(days(29));
    let narrow = stack.send(app.refreshes(&first, &[("scope", "email")])).await.has(200, json!({"scope": "email"}));
    assert!(narrow.json.get("id_token").is_none());
    stack.send(narrow.opens("/oauth2/userinfo")).await.errs(403, "insufficient_scope");
    stack.pass(seconds(59));
    let twin = stack
        .send(app.refreshes(&first, &[]))
        .await
        .has(200, json!({"scope": "openid email", "refresh_token": narrow.at("/refresh_token")}));
    stack.pass(seconds(1));
    stack.send(app.refreshes(&first, &[])).await.errs(400, "invalid_grant");
    stack.send(app.refreshes(&twin, &[])).await.errs(400, "invalid_grant");
}

#[tokio::test]
async fn a_client_without_the_refresh_grant_gets_no_refresh_token() {
    scene!(stack, app, ann, browser);
    stack.change(&app, |client| client.grants = vec![AuthorizationCode]).await;
    let tokens = app.tokens(&stack, &mut browser, &[]).await;
    stack.pass(minutes(59));
    assert!(tokens.json.get("refresh_token").is_none() && stack.send(tokens.opens("/auth/me")).await.status == 200);
}

#[tokio::test]
async fn whatever_ends_a_users_sessions_or_a_client_ends_these() {
    for ending in ["logout-all", "reset", "deactivation", "removal", "demotion"] {
        scene!(stack, app, ann, browser);
        let tokens = app.tokens(&stack, &mut browser, &[]).await;
        stack.send(tokens.opens("/auth/me")).await.is(200);
        match ending {
            "logout-all" => drop(stack.send(stack.log_in(&ann).await.posts("/auth/logout-all", json!({}))).await),
            "reset" => drop(stack.reset(&stack.reset_token(&ann).await, NEW_PASSWORD).await),
            "deactivation" => stack.deactivate(&ann).await,
            "removal" => stack.remove(&app).await,
            _ => stack.change(&app, |client| client.is_first_party = false).await,
        }
        stack.send(tokens.opens("/auth/me")).await.is(401);
        stack.send(tokens.opens("/oauth2/userinfo")).await.errs(401, "invalid_token");
        let error = stack.send(app.refreshes(&tokens, &[])).await.at("/error");
        assert_eq!(error, if ending == "removal" { "invalid_client" } else { "invalid_grant" });
    }
}

#[tokio::test]
async fn every_way_in_works_inside_the_flow_however_long_the_request() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true")]).await;
    let (app, google, ann) = (stack.client(|_| ()).await, stack.provider(Google).await, Person::fresh());
    let padding = "x".repeat(4000);
    let begins = async |changes: Variables<'_>| {
        let mut browser = Browser::new(&stack);
        let page = browser
            .open(&app.authorizes(&[changes, &[("login_hint", &ann.email), ("padding", &padding)]].concat()))
            .await;
        (browser, page)
    };
    let amr = async |answer: Reply| stack.send(app.redeems(&answer, &[])).await.id_claims()["amr"].take();

    let (mut browser, page) = begins(&[("prompt", "create")]).await;
    assert!(!page.shows(200, &ann.email).header("content-security-policy").unwrap().contains("form-action"));
    browser.submit("sign-up", &sign_up_form(&ann, &ann.email)).await;
    browser.open(&stack.mail(&ann.email).await.link.unwrap()).await;
    assert_eq!(amr(browser.submit("verify", &[]).await).await, json!(["email"]));

    let (mut browser, _) = begins(&[]).await;
    browser.follow("Forgot your password?").await;
    browser.submit("forgot", &[("email", &ann.email)]).await;
    browser.open(&stack.mail(&ann.email).await.link.unwrap()).await;
    assert_eq!(amr(browser.submit("reset", &[("new_password", PASSWORD)]).await).await, json!(["email"]));

    let tokens = stack.log_in(&ann).await;
    let ((device, _), (_, recovery)) = (stack.add_passkey(&tokens).await, stack.add_totp(&tokens).await);
    let ((mut browser, _), answer) = (begins(&[]).await, device.signs_in(&stack).await.json());
    let assertion =
        [("challenge", answer["challenge"].as_str().unwrap()), ("credential", &answer["credential"].to_string())];
    assert_eq!(amr(browser.submit("passkey-sign-in", &assertion).await).await, json!(["passkey", "mfa"]));

    // Signed in, but not in the way that is asked for.
    let leaving = browser.open(&app.authorizes(&[("identity_provider", "Google")])).await;
    browser
        .open(&format!("{}?{}", google.path("callback"), google.approves(&leaving, google.says(&ann, json!({})))))
        .await;
    assert_eq!(
        amr(browser.submit("second-factor", &[("code", &recovery[0])]).await).await,
        json!(["fed", "recovery", "mfa"])
    );
    amr(browser.open(&app.authorizes(&[("identity_provider", "google")])).await).await;
}

#[tokio::test]
async fn a_demand_to_sign_in_again_cannot_be_skipped_by_going_to_its_end() {
    scene!(stack, app, ann, browser);
    let hint = app.tokens(&stack, &mut browser, &[]).await.at("/id_token");
    browser.open(&app.authorizes(&[("prompt", "login")])).await.shows(200, "Sign in");
    let bar = url::Url::parse(&browser.address_bar()).unwrap();
    let end = bar.query_pairs().find(|(name, _)| name == "return_to").unwrap().1.replace("&afresh=1", "");
    browser.open(&end).await.shows(200, "Sign in");
    stack.pass(hours(2));
    browser.open(&end).await.shows(400, "has expired");

    let (bob, _) = stack.member().await;
    let mut bobs = Browser::signed_in(&stack, &bob).await;
    assert_eq!(
        bobs.open(&app.authorizes(&[("id_token_hint", &hint), ("prompt", "none")])).await.answered("error"),
        "login_required"
    );
    bobs.open(&app.authorizes(&[("id_token_hint", &hint)])).await.shows(200, "Sign in");
    assert_eq!(
        bobs.submit("sign-in", &[("email_or_username", &bob.email), ("password", PASSWORD)]).await.answered("error"),
        "login_required"
    );
}

#[tokio::test]
async fn single_sign_on_is_no_fresh_proof_and_does_not_pass_a_domains_new_claim() {
    scene!(stack, app, ann, browser);
    let (_, recovery) = stack.add_totp(&stack.log_in(&ann).await).await;
    browser.sign_in("", &ann).await;
    browser.submit("second-factor", &[("code", &recovery[0])]).await;
    stack.pass(minutes(10));
    let token = app.tokens(&stack, &mut browser, &[]).await.at("/access_token");
    stack
        .send(post("/auth/totp/enroll", json!({"password": PASSWORD})).bearer(&token))
        .await
        .shows(400, "sign in again first");
    stack.provider_with("acme", crate::providers::Oidc, |provider| provider.domains = vec!["example.com".into()]).await;
    assert_eq!(browser.open(&app.authorizes(&[("prompt", "none")])).await.answered("error"), "login_required");
}

#[tokio::test]
async fn the_answer_can_come_in_a_fragment_or_a_form() {
    scene!(stack, app, ann, browser);
    let fragment = browser.open(&app.authorizes(&[("response_mode", "fragment")])).await;
    assert!(fragment.header("location").unwrap().starts_with(&format!("{REDIRECT}#code=")));
    let page = browser.open(&app.authorizes(&[("response_mode", "form_post")])).await;
    let page =
        page.shows(200, &format!("action=\"{REDIRECT}\"")).shows(200, "name=\"state\" value=\"a b&#38;c=&#34;d&#34;\"");
    assert!(page.text.contains("name=\"code\"") && !page.text.contains("name=\"csrf\""));
}

#[tokio::test]
async fn the_provider_is_off_and_says_why_where_its_tokens_could_not_be_kept_apart() {
    scene!(stack, app, ann, browser);
    let answer = browser.open(&app.authorizes(&[])).await;
    for setting in [("JWT_SECRET_KEY", ROOT_SECRET), ("JWT_AUDIENCE", "none")] {
        let off = stack.twin(&[setting]).await;
        let document = off.send(get("/.well-known/openid-configuration")).await.shows(200, setting.0);
        assert!(document.json.get("token_endpoint").is_none());
        off.send(app.redeems(&answer, &[])).await.shows(400, setting.0);
        Browser::new(&off).open(&app.authorizes(&[])).await.shows(400, setting.0);
    }
}

#[tokio::test]
async fn a_reused_code_revokes_its_tokens_after_the_browser_has_signed_in_anew() {
    scene!(stack, app, ann, browser);
    let redeem = app.redeems(&browser.open(&app.authorizes(&[])).await, &[]);
    let tokens = stack.send(redeem.clone()).await.is(200);
    browser.sign_in("", &ann).await;
    stack.send(tokens.opens("/auth/me")).await.is(200);
    stack.send(redeem).await.errs(400, "invalid_grant");
    stack.send(tokens.opens("/auth/me")).await.is(401);
}

#[tokio::test]
async fn offline_access_comes_with_the_refresh_grant() {
    scene!(stack, app, ann, browser);
    let asked = [("scope", "notes offline_access")];
    stack.change(&app, |client| client.scopes = vec!["notes".into()]).await;
    app.tokens(&stack, &mut browser, &asked).await.has(200, json!({"scope": "notes offline_access"}));
    stack.change(&app, |client| client.grants = vec![AuthorizationCode]).await;
    assert_eq!(browser.open(&app.authorizes(&asked)).await.answered("error"), "invalid_scope");
}
