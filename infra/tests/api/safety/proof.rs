//! Rule 3: an action needs the same proof through every interface.

use postern_shared::flows::accounts::transfer::{Account, CognitoClient, CognitoUser};

use super::*;
use crate::admin::api::admin;
use crate::admin::history::{history, id_of};
use crate::migration::imported::{account, import};
use crate::oauth::third_parties::third_party;

#[tokio::test]
async fn an_admins_password_alone_adds_no_factor_beside_their_passkey() {
    let stack = Stack::start().await;
    let (boss, own) = admin(&stack).await;
    let (device, id) = stack.add_passkey(&own).await;
    let thief = stack.log_in(&boss).await;
    for path in ["/auth/totp/enroll", "/auth/passkeys/register/start", &format!("/auth/passkeys/{id}/remove")] {
        stack
            .send(thief.confirms(path))
            .await
            .says(400, "Confirm that it is you with your passkey first")
            .refuses("session_lacks_passkey");
    }
    let mut browser = Browser::signed_in(&stack, &boss).await;
    browser.submit("totp-enroll", &[("password", PASSWORD)]).await.shows(400, "Use a passkey");
    stack.add_totp(&stack.send(device.signs_in(&stack).await).await.tokens()).await;
}

#[tokio::test]
async fn a_session_from_before_totp_adds_no_passkey_even_if_it_had_begun_to() {
    let stack = Stack::start().await;
    let (ann, own) = stack.member().await;
    let earlier = stack.log_in(&ann).await;
    let finishes = Authenticator::default().registers(&stack, &earlier).await;
    stack.add_totp(&own).await;

    stack.send(earlier.confirms("/auth/passkeys/register/start")).await.refuses("session_lacks_totp");
    stack.send(finishes).await.refuses("session_lacks_totp");
    stack.add_passkey(&own).await;
}

#[tokio::test]
async fn an_admins_token_alone_neither_removes_their_own_factor_nor_makes_an_admin() {
    let stack = Stack::start().await;
    let (_, tokens) = admin(&stack).await;
    stack.add_totp(&tokens).await;
    let own = format!("/admin/users/{}", id_of(&tokens));
    stack.send(patch(&own, json!({"remove_totp": true})).bearer(&tokens.access)).await.refuses("own_factors_as_admin");

    stack.pass(minutes(15));
    let creates = |role| tokens.posts("/admin/users", json!({"email": Person::fresh().email, "role": role}));
    stack.send(creates("admin")).await.fails(403, "reauthentication_required");
    stack.send(creates("owner")).await.is(201);
}

#[tokio::test]
async fn a_stranger_who_signed_up_with_an_admins_email_is_no_admin_even_once_its_owner_verifies_it() {
    let (stack, cto) = (Stack::compat("flask").await, Person::fresh());
    let stranger = stack.squat(&cto).await;
    stack.set(&cto, role(Role::Admin)).await;
    stack.send(get("/admin/users").bearer(&stranger.access)).await.fails(403, "forbidden");

    let owner = stack.verify(&cto).await.tokens();
    stack.send(get("/admin/users").bearer(&owner.access)).await.is(200);
    stack.assert_dead(&stranger).await;
    stack.send(cto.logs_in(STRANGERS_PASSWORD)).await.is(401);
}

#[tokio::test]
async fn a_providers_old_auth_time_is_no_recent_authentication() {
    let stack = Stack::start().await;
    let (acme, app, ann) = (stack.provider(Oidc).await, stack.client(|_| ()).await, Person::fresh());
    let an_hour_ago = (stack.clock.now() - hours(1)).timestamp();
    let says = acme.says(&ann, json!({"auth_time": an_hour_ago}));
    let mut browser = Browser::new(&stack);
    let mut through_acme = async |max_age| {
        let leaving = browser.open(&app.authorizes(&[("identity_provider", "oidc"), ("max_age", max_age)])).await;
        browser.open(&format!("{}?{}", acme.path("callback"), acme.approves(&leaving, says.clone()))).await
    };
    let tokens = stack.send(app.redeems(&through_acme("7200").await, &[])).await.is(200);
    assert_eq!(tokens.id_claims()["auth_time"], an_hour_ago);
    assert_eq!(through_acme("0").await.answered("error"), "login_required");

    let tokens = stack.send(acme.signs_in(&stack, &says).await).await.tokens();
    stack.send(tokens.posts(&acme.path("reauthenticate"), acme.proof(&stack, &says).await)).await.is(401);
    stack.send(tokens.posts("/auth/delete-account", json!({}))).await.fails(403, "reauthentication_required");
}

#[tokio::test]
async fn consent_is_to_a_scope_at_a_resource() {
    let stack = Stack::start().await;
    let (app, (ann, _)) = (third_party(&stack).await, stack.member().await);
    stack.change(&app, |client| client.scopes.extend(["read", "write"].map(String::from))).await;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let (bank, notes) = ("https://bank.example.com/", "https://notes.example.com/");
    app.tokens(&stack, &mut browser, &[("scope", "read"), ("resource", bank)]).await;
    app.tokens(&stack, &mut browser, &[("scope", "write"), ("resource", notes)]).await;

    let silently = |scope, resource| app.authorizes(&[("scope", scope), ("resource", resource), ("prompt", "none")]);
    for (scope, resource) in [("write", bank), ("read", notes), ("write", "")] {
        assert_eq!(browser.open(&silently(scope, resource)).await.answered("error"), "consent_required");
    }
    for (scope, resource) in [("read", bank), ("write", notes)] {
        browser.open(&silently(scope, resource)).await.answered("code");
    }
}

#[tokio::test]
async fn the_sign_in_page_sends_a_signed_in_browser_on_without_calling_the_token_hook() {
    let hook = TeamServer::start().await;
    let stack = hook.behind("TOKEN_HOOK_URL", &[("RETURN_URLS", "https://app.example.com/")]).await;
    let mut browser = Browser::signed_in(&stack, &stack.member().await.0).await;
    hook.calls();
    browser.open("/account/sign-in?return_to=https://app.example.com/").await.is(303);
    assert_eq!(hook.calls().len(), 0);
}

#[tokio::test]
async fn successful_sign_ins_call_the_token_hook_a_hundred_times_an_hour() {
    let hook = TeamServer::start().await;
    let stack = hook.behind("TOKEN_HOOK_URL", &[]).await;
    let (acme, ann) = (stack.provider(Oidc).await, Person::fresh());
    for _ in 0..100 {
        acme.sign_in(&stack, &ann, json!({})).await.is(200);
    }
    acme.sign_in(&stack, &ann, json!({})).await.fails(429, "rate_limited");
    assert_eq!(hook.calls().len(), 100);

    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    stack.log_in(&ann).await;
}

/// A stack, and a user whose password its Cognito pool checks.
async fn at_cognito(pool: &Pool) -> (Stack, Person) {
    let (stack, ann) =
        (Stack::with(&[("AWS_ENDPOINT_URL_COGNITO_IDENTITY_PROVIDER", &pool.url)]).await, Person::fresh());
    let client = Some(CognitoClient { pool: "eu-west-1_A".into(), id: "client".into(), secret: None });
    let cognito = Some(CognitoUser { username: "ann".into(), sub: "sub".into(), client });
    import(&stack, &Account { password_hash: None, cognito, ..account(&ann) }).await;
    (stack, ann)
}

#[tokio::test]
async fn right_passwords_make_cognito_send_ten_text_messages_an_hour() {
    let pool = Pool::start().await;
    let (stack, ann) = at_cognito(&pool).await;
    for status in [401; 10].into_iter().chain([429]) {
        pool.will_challenge("SMS_MFA", json!({}));
        stack.send(ann.logs_in(PASSWORD)).await.is(status);
    }
    assert_eq!(pool.requests().len(), 10);
}

#[tokio::test]
async fn cognito_is_not_asked_about_a_disabled_user() {
    let pool = Pool::start().await;
    let (stack, ann) = at_cognito(&pool).await;
    stack.deactivate(&ann).await;
    pool.will_challenge("SMS_MFA", json!({}));
    stack.send(ann.logs_in(PASSWORD)).await.fails(401, "invalid_credentials");
    assert_eq!(pool.requests().len(), 0);
}

#[tokio::test]
async fn a_password_that_cognito_did_not_judge_is_not_recorded_as_right() {
    let pool = Pool::start().await;
    let (stack, ann) = at_cognito(&pool).await;
    pool.will_refuse("TooManyRequestsException");
    stack.send(ann.logs_in("WrongPass123")).await.is(503);
    pool.will_sign_in("sub");
    let entries = history(&stack, &stack.log_in(&ann).await).await;
    assert_eq!(Vec::from_iter(entries.iter().map(|entry| entry.words())), ["Signed in"]);
}

#[tokio::test]
async fn an_apps_session_has_the_factor_that_its_sign_in_set_up() {
    let stack = Stack::with(&[("REFRESH_COOKIE", "true")]).await;
    let api = stack.twin(&[]).await;
    let (app, (ann, _)) = (api.client(|_| ()).await, api.member().await);
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let refreshes = post("/auth/refresh-token", json!({"refresh_token": browser.cookies["postern-refresh"]}));
    api.add_totp(&api.send(refreshes).await.tokens()).await;
    let access = app.tokens(&stack, &mut browser, &[]).await.at("/access_token");
    api.add_passkey(&Tokens { access, refresh: String::new() }).await;
}

#[tokio::test]
async fn a_consent_that_does_not_say_which_scope_was_for_which_resource_is_asked_for_again() {
    let stack = Stack::start().await;
    let (app, (ann, _), notes) = (third_party(&stack).await, stack.member().await, "https://notes.example.com/");
    stack.change(&app, |client| client.scopes.extend(["read", "write"].map(String::from))).await;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    app.tokens(&stack, &mut browser, &[("scope", "openid write")]).await;
    let tokens = app.tokens(&stack, &mut browser, &[("scope", "read"), ("resource", notes)]).await;
    // As release 0.2.0 stored it.
    let mut user = stack.items("user").remove(0);
    user["consents"]["L"][0]["M"].as_object_mut().unwrap().remove("by_resource");
    stack.plant("accounts", &user);

    let silently = |scope| app.authorizes(&[("scope", scope), ("resource", notes), ("prompt", "none")]);
    assert_eq!(browser.open(&silently("write")).await.answered("error"), "consent_required");
    browser.open(&silently("openid")).await.answered("code");
    stack.send(app.refreshes(&tokens, &[])).await.is(200);
}

#[tokio::test]
async fn a_takeover_calls_a_failing_sign_up_hook_only_within_its_limit() {
    let hook = TeamServer::start().await;
    hook.answers(200, json!({"allow": true}));
    let stack = hook.behind("SIGN_UP_HOOK_URL", &[("RATE_LIMITS", "sign-up-hook=2/hour")]).await;
    let token = stack.reset_token(&stack.unverified().await).await;
    hook.answers(500, "");
    for status in [503, 503, 429] {
        let resets = post("/auth/reset-password", json!({"token": token, "new_password": NEW_PASSWORD}));
        stack.send(resets.from("127.0.0.9")).await.is(status);
    }
}
