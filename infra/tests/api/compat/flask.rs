use super::with;
use crate::harness::*;
use crate::limits::rates::assert_limit;

fn to(route: &str, body: Value) -> Request {
    post(&format!("/api/auth/{route}"), body)
}

fn me(token: &str) -> Request {
    get("/api/auth/me").bearer(token)
}

fn john() -> Value {
    json!({"email": "user@example.com", "password": PASSWORD, "first_name": "John", "last_name": "Doe"})
}

fn error(kind: &str) -> Value {
    json!({"error": kind, "message": "*"})
}

#[tokio::test]
async fn the_documented_flow() {
    let stack = Stack::compat("flask").await;
    stack
        .send(get("/api/health"))
        .await
        .has(200, json!({"status": "healthy", "message": "API is running normally", "version": "1.0.0"}));
    stack
        .send(get("/api/status"))
        .await
        .has(200, json!({"status": "healthy", "api": "running", "database": "connected", "auth": "enabled"}));
    let user = json!({
        "id": 1, "email": "user@example.com", "first_name": "John", "last_name": "Doe", "is_active": true, "is_verified": false,
        "created_at": "2030-01-01T12:00:00Z", "updated_at": "2030-01-01T12:00:00Z",
    });
    let access = json!({"access_token": "*", "token_type": "bearer", "expires_in": 3600});
    let signed_in = |message| with(access.clone(), json!({"message": message, "refresh_token": "*", "user": user}));
    let first = stack.send(to("register", john())).await.has(201, signed_in("User registered successfully"));
    let login = stack.send(to("login", john())).await.has(200, signed_in("Login successful"));
    let (token, refresh) = (login.at("/access_token"), login.at("/refresh_token"));
    assert_eq!(stack.send(me(&token)).await.is(200).json, user);

    let in_body = to("refresh", json!({"refresh_token": refresh}));
    for request in
        [in_body.clone(), in_body.clone().bearer(&token), Request::new("POST", "/api/auth/refresh").bearer(&refresh)]
    {
        stack.send(request).await.has(200, access.clone());
    }
    let logged_out = json!({"message": "Successfully logged out"});
    stack
        .send(Request::new("POST", "/api/auth/logout/refresh").bearer(&first.at("/refresh_token")))
        .await
        .has(200, logged_out.clone());
    stack.send(me(&first.at("/access_token"))).await.has(401, error("invalid_token"));
    let change = json!({"current_password": PASSWORD, "new_password": NEW_PASSWORD});
    stack
        .send(to("change-password", change).bearer(&token))
        .await
        .has(200, json!({"message": "Password changed successfully"}));

    stack.pass(days(30) - seconds(1));
    stack.send(me(&token)).await.has(401, error("token_expired"));
    stack.send(in_body.clone()).await.is(200);
    stack.send(Request::new("POST", "/api/auth/logout").bearer(&token)).await.has(200, logged_out);
    stack.send(in_body.clone()).await.has(401, error("invalid_token"));
    stack.pass(seconds(1));
    stack.send(in_body).await.has(401, error("token_expired"));
}

#[tokio::test]
async fn the_documented_errors() {
    let stack = Stack::compat("flask").await;
    let invalid = with(john(), json!({"first_name": "J", "password": "alllowercase1", "email": "x"}));
    stack
        .send(to("register", invalid))
        .await
        .has(400, with(error("validation_error"), json!({"details": ["*", "*", "*"]})));
    stack.send(Request::new("POST", "/api/auth/register")).await.has(400, error("invalid_request"));
    let token = stack.send(to("register", john())).await.at("/access_token");
    stack.send(to("register", john())).await.has(409, error("user_exists"));
    stack.send(to("login", with(john(), json!({"password": "no"})))).await.has(401, error("invalid_credentials"));
    stack.send(get("/api/auth/me")).await.has(401, error("authorization_required"));
    stack.send(to("refresh", json!({}))).await.has(401, error("authorization_required"));
    stack.send(me("junk")).await.has(401, error("invalid_token"));

    let (gone, tokens) = stack.member().await;
    stack.send(tokens.confirms("/auth/delete-account")).await.is(200);
    stack.send(me(&tokens.access)).await.has(404, error("user_not_found"));
    stack.deactivate(&Person { email: "user@example.com".into(), ..gone }).await;
    stack.send(me(&token)).await.has(403, error("account_inactive"));
    stack.send(to("login", john())).await.has(403, error("account_inactive"));

    let mut damaged = stack.items("user").remove(0);
    damaged["role"] = json!({"S": "wizard"});
    stack.plant("accounts", &damaged);
    stack.send(to("login", john())).await.has(500, error("internal_error"));
}

#[tokio::test]
async fn the_limits_are_the_contracts() {
    let stack = Stack::compat("flask").await;
    for (route, max) in [("register", 5), ("login", 10), ("refresh", 20)] {
        assert_limit(&stack, to(route, json!({})), max, minutes(1)).await.has(429, error("rate_limited"));
    }
    // Per user: each of these comes from another address.
    let (_, tokens) = stack.member().await;
    for status in [400, 400, 400, 400, 400, 429] {
        stack.send(to("change-password", json!({})).bearer(&tokens.access)).await.is(status);
    }
    assert_limit(&stack, to("logout", json!({})), 50, hours(1)).await;
    for _ in 0..4 {
        for _ in 0..50 {
            stack.send(me("junk").from("127.0.0.9")).await.is(401);
        }
        stack.pass(hours(1));
    }
    assert_eq!(stack.send(me("junk").from("127.0.0.9")).await.is(429).header("x-ratelimit-limit"), Some("200"));
    assert_eq!(stack.send(get("/api/health").from("127.0.0.9")).await.is(200).header("x-ratelimit-limit"), None);
}
