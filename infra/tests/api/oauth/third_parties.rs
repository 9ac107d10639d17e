//! Consent, and keeping each kind of token in its place.

use postern_functions::catalogue;
use postern_functions::workers::authorizer;
use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::Changes;

use super::*;

pub async fn third_party(stack: &Stack) -> Client {
    stack.client(|client| (client.is_first_party, client.name) = (false, format!("<{}>", client.name))).await
}

#[tokio::test]
async fn consent_is_asked_once_for_each_scope_and_revoking_it_ends_everything() {
    scene!(stack, _own, ann, browser);
    let app = third_party(&stack).await;
    let asks = |scope, prompt| app.authorizes(&[("scope", scope), ("prompt", prompt)]);
    assert_eq!(browser.open(&asks("openid", "none")).await.answered("error"), "consent_required");
    let page = browser.open(&asks("openid email", "")).await;
    page.shows(200, "Allow &#60;Shop").shows(200, "See your email address").shows(200, "goes to app.example.com");
    assert_eq!(browser.submit("consentdeny", &[]).await.answered("error"), "access_denied");
    browser.open(&asks("openid email", "")).await;
    let tokens = stack.send(app.redeems(&browser.double_click("consentallow", &[]).await, &[])).await.is(200);

    browser.open(&asks("email", "none")).await.answered("code");
    browser.open(&asks("email", "consent")).await.is(200);
    browser.open(&asks("openid phone", "")).await.shows(200, "See your phone number");
    browser.submit("consentallow", &[]).await;
    let unredeemed = browser.open(&asks("email phone", "none")).await;
    stack.send(tokens.opens("/oauth2/userinfo")).await.is(200);

    browser.open("/account/settings").await.shows(200, "Connected apps");
    assert!(!browser.submit("disconnect", &[]).await.shows(200, "no longer has access").text.contains("Shop"));
    app.tokens(&stack, &mut browser, &[]).await;
    stack.send(tokens.opens("/oauth2/userinfo")).await.is(401);
    for request in [app.refreshes(&tokens, &[]), app.redeems(&unredeemed, &[])] {
        stack.send(request).await.errs(400, "invalid_grant");
    }
}

#[tokio::test]
async fn consent_counts_only_from_our_form_and_for_the_user_who_saw_it() {
    scene!(stack, _own, ann, browser);
    let (app, (bob, _)) = (third_party(&stack).await, stack.member().await);
    browser.open(&app.authorizes(&[])).await;
    stack.send(browser.posts("consentallow", &[]).header("sec-fetch-site", "cross-site")).await.is(403);
    let mut other_tab = browser.clone();
    other_tab.follow("Use another account").await;
    other_tab.submit("sign-in", &[("email_or_username", &bob.email), ("password", PASSWORD)]).await.shows(200, "Allow");
    browser.cookies = other_tab.cookies;
    browser.submit("consentallow", &[]).await.shows(200, &bob.email);
}

#[tokio::test]
async fn a_public_client_that_any_program_could_pose_as_is_asked_about_every_time() {
    scene!(stack, _own, ann, browser);
    let uris = [REDIRECT, "http://localhost/cb"];
    let app = stack
        .client(|c| (c.is_public, c.is_first_party, c.redirect_uris) = (true, false, uris.map(String::from).into()))
        .await;
    app.tokens(&stack, &mut browser, &[]).await;
    browser.open(&app.authorizes(&[])).await.answered("code");
    browser
        .open(&app.authorizes(&[("redirect_uri", "http://localhost:9/cb")]))
        .await
        .shows(200, "a program on this device");
}

#[tokio::test]
async fn only_a_first_partys_access_token_opens_what_a_logins_does() {
    scene!(stack, own, ann, browser, &[("COMPAT", "flask")]);
    stack.set(&ann, Changes { role: Some(Role::Admin), ..Changes::default() }).await;
    let (first, third) = (
        own.tokens(&stack, &mut browser, &[]).await,
        third_party(&stack).await.tokens(&stack, &mut browser, &[]).await,
    );
    let for_a_resource = own.tokens(&stack, &mut browser, &[("resource", "https://mcp.example.com/")]).await;
    let machine = stack.send(stack.machine(&["read"]).await.asks_for_own_token(&[])).await;
    let authorize = async |token: &str| {
        let event = json!({"authorizationToken": format!("Bearer {token}"), "methodArn": "arn/prod/GET/"});
        wire::as_function("authorizer", authorizer::handle(&stack.app, "request", &event)).await.is_ok()
    };

    let routes = catalogue::routes()
        .map(|route| route.endpoint)
        .filter(|endpoint| ["native", "flask"].contains(&endpoint.api.name));
    let mut guarded = Vec::new();
    for endpoint in routes {
        let request = Request::new(endpoint.method, &endpoint.path.replace(['{', '}'], ""));
        let refusal = stack.send(request.clone()).await.json;
        guarded.extend(
            (refusal["code"] == "token_missing" || refusal["error"] == "authorization_required").then_some(request),
        );
    }
    assert!(guarded.len() > 30);
    let others = [&third, &for_a_resource, &machine].map(|tokens| tokens.at("/access_token"));
    for token in others.into_iter().chain([first.at("/id_token"), first.at("/refresh_token")]) {
        for request in &guarded {
            let status = stack.send(request.clone().bearer(&token)).await.status;
            assert!(
                status == 401 || (status == 403 && request.path.starts_with("/admin")),
                "{status} from {}",
                request.path
            );
        }
        // A verifier that is set up as the manual says insists on this audience.
        assert!(!authorize(&token).await && !claims(&token)["aud"].to_string().contains("\"postern\""));
    }
    for token in [first.at("/id_token"), machine.at("/access_token")] {
        stack.send(get("/oauth2/userinfo").bearer(&token)).await.errs(401, "invalid_token");
    }

    assert!(authorize(&first.at("/access_token")).await && claims(&first.at("/access_token"))["aud"] == "postern");
    for path in ["/auth/me", "/api/auth/me", "/admin/users"] {
        stack.send(first.opens(path)).await.is(200);
    }
}

#[tokio::test]
async fn a_third_partys_tokens_say_no_more_than_its_scopes_allow() {
    scene!(stack, _own, ann, browser);
    let app = third_party(&stack).await;
    let resources = [("resource", "https://a.example.com/"), ("resource", "https://b.example.com/")];
    let tokens = app.tokens(&stack, &mut browser, &resources).await;
    let names = |claims: Value| Vec::from_iter(claims.as_object().unwrap().keys().cloned()).join(" ");
    assert_eq!(names(claims(&tokens.at("/access_token"))), "iss type iat exp sub aud client_id scope jti sid");
    assert_eq!(names(tokens.id_claims()), "iss type iat exp sub aud sid auth_time amr nonce");

    let one = stack.send(app.refreshes(&tokens, &resources[1..])).await;
    assert_eq!(claims(&one.at("/access_token"))["aud"], "https://b.example.com/");
    stack.send(app.refreshes(&one, &[("resource", "https://c.example.com/")])).await.errs(400, "invalid_target");
    browser
        .open(&app.authorizes(&[("resource", "https://c.example.com/")]))
        .await
        .shows(200, "Act for you at https://c.example.com/");
}

#[tokio::test]
async fn a_client_that_signs_in_over_and_over_ends_only_its_own_sessions_of_that_browser() {
    scene!(stack, app, ann, browser, &[("MAX_SESSIONS", "6")]);
    let native = stack.log_in(&ann).await;
    stack.pass(seconds(1));
    let elsewhere = app.tokens(&stack, &mut Browser::signed_in(&stack, &ann).await, &[]).await;
    for _ in 0..5 {
        stack.pass(seconds(1));
        app.tokens(&stack, &mut browser, &[]).await;
    }
    stack.assert_alive(&native).await;
    stack.send(app.refreshes(&elsewhere, &[])).await.is(200);
    assert_eq!(stack.items("session").len(), 6);
}

#[tokio::test]
async fn a_removed_client_is_listed_neither_as_an_app_nor_as_a_session() {
    scene!(stack, _own, ann, browser);
    let app = third_party(&stack).await;
    app.tokens(&stack, &mut browser, &[]).await;
    let list = get("/auth/sessions").bearer(&stack.log_in(&ann).await.access);
    for is_listed in [true, false] {
        assert_eq!(browser.open("/account/settings").await.text.contains("Shop"), is_listed);
        assert_eq!(stack.send(list.clone()).await.text.contains("Shop"), is_listed);
        if is_listed {
            stack.remove(&app).await;
        }
    }
}

#[tokio::test]
async fn an_app_reaches_no_resource_that_the_settings_do_not_list() {
    scene!(stack, _own, ann, browser);
    let (app, mut issued) = (third_party(&stack).await, Vec::new());
    for number in 0..11 {
        issued
            .push(app.tokens(&stack, &mut browser, &[("resource", &format!("https://r{number}.example.com/"))]).await);
        let is_listed = browser.open("/account/settings").await.text.contains("https://r0.");
        assert_eq!([is_listed, stack.send(issued[0].opens("/oauth2/userinfo")).await.status == 200], [number < 10; 2]);
    }
}

#[tokio::test]
async fn a_clients_refresh_token_tells_no_integer_id() {
    scene!(stack, app, ann, browser, &[("COMPAT", "simplejwt")]);
    let tokens = app.tokens(&stack, &mut browser, &[]).await;
    assert!(
        claims(&tokens.at("/access_token"))["user_id"].is_number()
            && claims(&tokens.at("/refresh_token"))["user_id"].is_string()
    );
}
