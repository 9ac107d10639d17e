//! Client credentials, and how any client proves itself.

use super::*;

#[tokio::test]
async fn a_service_gets_a_token_for_its_scopes_and_nothing_is_stored() {
    let stack = Stack::start().await;
    let service = stack.machine(&["orders:read", "orders:write"]).await;
    let before = stack.dump("accounts");
    let reply = stack.send(service.asks_for_own_token(&[]).header("origin", "https://any.example.com")).await;
    let reply =
        reply.has(200, json!({"token_type": "Bearer", "expires_in": 3600, "scope": "orders:read orders:write"}));
    assert_eq!(
        [reply.header("cache-control"), reply.header("access-control-allow-origin")],
        [Some("no-store"), Some("*")]
    );
    assert!(reply.json.get("refresh_token").is_none() && stack.dump("accounts") == before);

    let narrow = [("scope", "orders:read"), ("resource", "https://a.example.com"), ("resource", "urn:b")];
    let said = claims(&stack.send(service.asks_for_own_token(&narrow)).await.at("/access_token"));
    assert_eq!(
        json!([said["sub"], said["scope"], said["aud"]]),
        json!([service.id, "orders:read", ["https://a.example.com", "urn:b"]])
    );
}

#[tokio::test]
async fn a_services_token_takes_one_read() {
    let stack = Stack::start().await;
    let service = stack.machine(&["read"]).await;
    stack.send(service.asks_for_own_token(&[])).await.is(200);
    let (reply, calls) = crate::limits::floods::watched(&stack, service.asks_for_own_token(&[])).await;
    assert_eq!((reply.status, calls), (200, vec!["BatchGetItem".to_owned()]));
}

#[tokio::test]
async fn a_bad_token_request_gets_oauths_own_error() {
    let stack = Stack::with(&[("JWT_AUDIENCE", "https://api.example.com")]).await;
    let (service, app) = (stack.machine(&["read"]).await, stack.client(|_| ()).await);
    let limited = stack
        .client(|client| (client.grants, client.resources) = (vec![ClientCredentials], vec!["urn:a".into()]))
        .await;
    let with_secret =
        |secret: Option<&str>| Client { secret: secret.map(str::to_owned), ..service.clone() }.asks_for_own_token(&[]);
    for (request, status, error) in [
        (with_secret(Some("wrong")), 401, "invalid_client"),
        (with_secret(None), 401, "invalid_client"),
        (Client { id: "x".repeat(3000), secret: None }.asks_for_own_token(&[]), 401, "invalid_client"),
        (form("/oauth2/token", &[]).header("authorization", "Basic !"), 401, "invalid_client"),
        (post("/oauth2/token", json!({"grant_type": "client_credentials"})), 401, "invalid_client"),
        (service.asks_for_own_token(&[("client_id", &app.id)]), 400, "invalid_request"),
        (service.asks_for_own_token(&[("scope", "read"), ("scope", "read")]), 400, "invalid_request"),
        (service.posts("token", &[]), 400, "invalid_request"),
        (service.posts("token", &[("grant_type", "password")]), 400, "unsupported_grant_type"),
        (app.asks_for_own_token(&[]), 400, "unauthorized_client"),
        (service.asks_for_own_token(&[("scope", "read postern:admin")]), 400, "invalid_scope"),
        (limited.asks_for_own_token(&[("scope", "openid")]), 400, "invalid_scope"),
        (service.asks_for_own_token(&[("resource", "orders")]), 400, "invalid_target"),
        (service.asks_for_own_token(&[("resource", "https://a.example.com/#x")]), 400, "invalid_target"),
        (service.asks_for_own_token(&[("resource", "https://api.example.com")]), 400, "invalid_target"),
        (limited.asks_for_own_token(&[("resource", "urn:b")]), 400, "invalid_target"),
        (get("/oauth2/token"), 405, "invalid_request"),
    ] {
        stack.send(request).await.errs(status, error);
    }
    assert_eq!(stack.send(with_secret(Some("wrong"))).await.header("www-authenticate"), Some(r#"Basic realm="oauth""#));
    // Some libraries encode what needs no encoding.
    let secret: String =
        service.secret.iter().flat_map(|secret| secret.bytes()).map(|byte| format!("%{byte:02X}")).collect();
    stack.send(with_secret(Some(&secret))).await.is(200);
}

#[tokio::test]
async fn an_old_secret_works_until_its_overlap_ends_and_none_is_stored() {
    let stack = Stack::start().await;
    let (first, cx) = (stack.machine(&[]).await, stack.operator());
    let rotate = async |overlap| {
        let secret = clients::rotate_secret(&cx, &clients::find(&cx, &first.id).await.unwrap(), overlap).await.unwrap();
        Client { secret: Some(secret), ..first.clone() }
    };
    let status = async |client: &Client| stack.send(client.asks_for_own_token(&[])).await.status;
    let second = rotate(hours(1)).await;
    let third = rotate(hours(24)).await;
    assert_eq!([status(&first).await, status(&second).await, status(&third).await], [200; 3]);
    stack.pass(hours(1));
    assert_eq!([status(&first).await, status(&second).await], [401, 200]);
    let early = stack.send(second.asks_for_own_token(&[])).await;
    stack.send(early.opens("/admin/users")).await.is(403);
    let fourth = rotate(hours(0)).await;
    stack.send(early.opens("/admin/users")).await.is(401);
    stack.send(stack.send(fourth.asks_for_own_token(&[])).await.opens("/admin/users")).await.is(403);
    assert_eq!([status(&second).await, status(&third).await, status(&fourth).await], [401, 401, 200]);
    assert!(!json!(stack.dump("accounts")).to_string().contains(&fourth.secret.unwrap()));
}

#[tokio::test]
async fn only_the_admin_scope_opens_the_admin_api_and_only_while_the_client_has_it() {
    let stack = Stack::start().await;
    let (backend, (_, anns)) = (stack.machine(&["read", "postern:admin"]).await, stack.member().await);
    let token = async |pairs: Variables<'_>| stack.send(backend.asks_for_own_token(pairs)).await.at("/access_token");
    let lists = async |token: &str| stack.send(get("/admin/users").bearer(token)).await;
    lists(&token(&[("scope", "read")]).await).await.fails(403, "forbidden");
    lists(&token(&[("resource", "https://a.example.com")]).await).await.fails(401, "invalid_token");

    let admin = token(&[]).await;
    let changed = stack.send(patch("/admin/users/1", json!({"is_active": false})).bearer(&admin)).await.is(200);
    assert_eq!(logs(changed.header("x-request-id").unwrap())[0]["client_id"], backend.id);
    stack.assert_dead(&anns).await;
    stack.send(get("/auth/me").bearer(&admin)).await.is(401);
    stack.change(&backend, |client| client.scopes.truncate(1)).await;
    lists(&admin).await.is(403);
    stack.remove(&backend).await;
    lists(&admin).await.is(401);
}
