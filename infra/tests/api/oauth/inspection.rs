//! Revocation and introspection.

use super::*;

async fn introspect(stack: &Stack, asker: &Client, token: &str) -> Value {
    stack.send(asker.posts("introspect", &[("token", token)])).await.is(200).json
}

#[tokio::test]
async fn a_client_revokes_its_own_session_by_either_token_and_no_others() {
    scene!(stack, app, ann, browser);
    let (other, login) = (stack.client(|client| client.is_public = true).await, stack.log_in(&ann).await);
    for kind in ["/access_token", "/refresh_token"] {
        let tokens = app.tokens(&stack, &mut browser, &[]).await;
        stack.send(other.revokes(&tokens.at(kind))).await.errs(400, "invalid_grant");
        stack.send(app.revokes(&tokens.at("/id_token"))).await.is(200);
        stack.send(tokens.opens("/auth/me")).await.is(200);
        for _ in 0..2 {
            stack.send(app.revokes(&tokens.at(kind))).await.is(200);
        }
        stack.send(tokens.opens("/auth/me")).await.is(401);
        stack.send(app.refreshes(&tokens, &[])).await.is(400);
    }
    stack.send(app.revokes("nonsense")).await.is(200);
    stack.send(app.revokes(&login.access)).await.is(400);
    stack.assert_alive(&login).await;
}

#[tokio::test]
async fn a_machines_token_can_be_revoked_too() {
    let stack = Stack::start().await;
    let backend = stack.machine(&["postern:admin"]).await;
    let token = stack.send(backend.asks_for_own_token(&[])).await.at("/access_token");
    assert_eq!(introspect(&stack, &backend, &token).await["scope"], "postern:admin");
    for _ in 0..2 {
        stack.send(backend.revokes(&token)).await.is(200);
    }
    assert_eq!(introspect(&stack, &backend, &token).await, json!({"active": false}));
    stack.send(get("/admin/users").bearer(&token)).await.is(401);
}

#[tokio::test]
async fn introspection_needs_a_secret_and_says_nothing_of_a_token_that_does_not_stand() {
    scene!(stack, app, ann, browser);
    let (server, inactive) = (stack.machine(&[]).await, json!({"active": false}));
    let tokens = app.tokens(&stack, &mut browser, &[("resource", "urn:orders")]).await;
    let [access, refresh, id] = ["/access_token", "/refresh_token", "/id_token"].map(|kind| tokens.at(kind));
    let public = stack.client(|client| client.is_public = true).await;
    stack.send(public.posts("introspect", &[("token", &access)])).await.errs(401, "invalid_client");

    let said = introspect(&stack, &server, &access).await;
    assert_eq!(
        json!([said["active"], said["client_id"], said["aud"], said["scope"]]),
        json!([true, app.id, "urn:orders", "openid"])
    );
    for token in [&refresh, &id, "nonsense"] {
        assert_eq!(introspect(&stack, &server, token).await, inactive);
    }
    assert_eq!(introspect(&stack, &app, &refresh).await["active"], true);
    let next = stack.send(app.refreshes(&tokens, &[])).await;
    stack.pass(hours(1));
    assert_eq!(
        [introspect(&stack, &app, &refresh).await, introspect(&stack, &app, &access).await],
        [inactive.clone(), inactive.clone()]
    );
    let access = stack.send(app.refreshes(&next, &[])).await.at("/access_token");
    stack.deactivate(&ann).await;
    assert_eq!(introspect(&stack, &server, &access).await, inactive);
}
