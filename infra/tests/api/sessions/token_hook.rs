//! The token hook.

use crate::compat::DIALECTS;
use crate::harness::*;
use crate::oauth::third_parties::third_party;
use crate::providers::Google;

async fn hooked(more: Variables<'_>) -> (Stack, TeamServer) {
    let team = TeamServer::start().await;
    (team.behind("TOKEN_HOOK_URL", more).await, team)
}

/// A request for each way of getting an access token.
async fn every_way(stack: &Stack) -> Vec<Request> {
    let ((ann, tokens), (bob, with_app)) = (stack.member().await, stack.member().await);
    let (cy, dee, google) = (stack.unverified().await, stack.unverified().await, stack.provider(Google).await);
    let recovery = stack.add_totp(&with_app).await.1;
    let challenge = stack.send(bob.logs_in(PASSWORD)).await.at("/data/challenge");
    let passkey = stack.add_passkey(&tokens).await.0.signs_in(stack).await;
    let (app, mut browser) = (stack.client(|_| ()).await, Browser::signed_in(stack, &ann).await);
    let issued = app.tokens(stack, &mut browser, &[]).await;
    stack.send(ann.asks("/auth/email-code")).await.is(200);
    vec![
        ann.logs_in(PASSWORD),
        tokens.refreshes(),
        cy.verifies(&stack.code(&cy.email).await),
        post("/auth/email-code/verify", json!({"email": ann.email, "code": stack.code(&ann.email).await})),
        post("/auth/second-factor", json!({"challenge": challenge, "code": recovery[0]})),
        passkey,
        google.signs_in(stack, &google.says(&ann, json!({}))).await,
        google.signs_in(stack, &google.says(&ann, json!({}))).await,
        google.signs_in(stack, &google.says(&Person::fresh(), json!({}))).await,
        DIALECTS[1].signs_up(&Person::fresh()),
        DIALECTS[1].logs_in(&dee),
        app.redeems(&browser.open(&app.authorizes(&[])).await, &[]),
        app.refreshes(&issued, &[]),
    ]
}

#[tokio::test]
async fn every_way_to_a_token_writes_nothing_while_the_hook_fails_and_has_its_claims_after() {
    let (stack, team) = hooked(&[("EMAIL_CODE_LOGIN", "true"), ("COMPAT", "camel")]).await;
    // Ids may be skipped.
    let stored =
        || Vec::from_iter(stack.dump("accounts").into_iter().filter(|item| item["pk"]["S"] != "sequence#users"));
    for request in every_way(&stack).await {
        team.answers(500, "");
        let before = stored();
        stack.send(request.clone()).await.is(503);
        assert!(before == stored(), "{} wrote", request.path);

        team.answers(200, json!({"claims": {"tenant": "acme"}}));
        let reply = stack.send(request.clone()).await;
        let places = ["/data/access_token", "/data/accessToken", "/data/tokens/accessToken", "/access_token"];
        let token = places.iter().find_map(|place| reply.json.pointer(place)?.as_str()).expect(&reply.text);
        assert_eq!(claims(token)["tenant"], "acme", "{}", request.path);
        stack.send(get("/auth/me").bearer(token)).await.is(200);
    }
}

#[tokio::test]
async fn the_hook_cannot_give_or_change_a_claim_of_ours() {
    let (stack, team) = hooked(&[]).await;
    let (ann, tokens) = stack.member().await;
    let plain = claims(&tokens.access);
    let absent = ["groups", "app_metadata", "external_id", "idp", "client_id", "scope", "nbf", "gen"];
    let names = plain.as_object().unwrap().keys().map(String::as_str).chain(absent);
    team.answers(200, json!({"claims": Value::from_iter(names.map(|name| (name, "forged")))}));
    let token = claims(&stack.log_in(&ann).await.access);
    assert!(!token.to_string().contains("forged"), "{token}");

    let asked = team.calls().pop().unwrap();
    assert_eq!([&asked["data"]["claims"], &asked["data"]["user"]["email"]], [&token, &json!(ann.email)]);
}

#[tokio::test]
async fn the_hook_is_not_asked_about_a_wrong_password_or_a_third_partys_token() {
    let (stack, team) = hooked(&[]).await;
    let (ann, _) = stack.member().await;
    let (app, mut browser) = (third_party(&stack).await, Browser::signed_in(&stack, &ann).await);
    team.calls();
    stack.send(ann.logs_in("WrongPass123")).await.is(401);
    stack.send(Person::fresh().logs_in(PASSWORD)).await.is(401);
    app.tokens(&stack, &mut browser, &[]).await.is(200);
    assert_eq!(team.calls().len(), 0);
}

#[tokio::test]
async fn a_failing_hook_uses_up_nobodys_guesses() {
    let (stack, team) = hooked(&[("RATE_LIMITS", "failed-logins=1/hour"), ("EMAIL_CODE_LOGIN", "true")]).await;
    let ((ann, _), (bob, tokens)) = (stack.member().await, stack.member().await);
    let (secret, _) = stack.add_totp(&tokens).await;
    stack.send(ann.asks("/auth/email-code")).await.is(200);
    let by_code = post("/auth/email-code/verify", json!({"email": ann.email, "code": stack.code(&ann.email).await}));
    let cy = stack.unverified().await;
    let verifies = cy.verifies(&stack.code(&cy.email).await);
    for (answer, status, times) in [(500, 503, 11), (204, 200, 1)] {
        team.answers(answer, "");
        for _ in 0..times {
            stack.send(ann.logs_in(PASSWORD)).await.is(status);
            stack.send(verifies.clone()).await.is(status);
            stack.send(by_code.clone()).await.is(status);
            stack.second_factor(&bob, &totp_code(&stack, &secret)).await.is(status);
        }
    }
}

#[tokio::test]
async fn claims_that_are_misplaced_or_would_not_fit_are_a_503() {
    let (stack, team) = hooked(&[]).await;
    let (_, tokens) = stack.member().await;
    for answer in [json!({"tenant": "acme"}), json!({"claims": ["a"]}), json!({"claims": {"k": "v".repeat(2500)}})] {
        team.answers(200, answer);
        stack.send(tokens.refreshes()).await.fails(503, "unavailable");
    }
}
