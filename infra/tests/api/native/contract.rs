//! Every reply that the native contract documents.

use crate::harness::wire::Fault;
use crate::harness::*;

fn user(person: &Person) -> Value {
    json!({
        "id": "*", "username": person.username, "email": person.email, "role": "customer",
        "is_active": true, "is_verified": false, "is_email_verified": true,
    })
}

fn signed_in(message: &str, person: &Person) -> Value {
    json!({"success": true, "message": message, "data": {"access_token": "*", "refresh_token": "*", "expires_in": 3600, "user": user(person)}})
}

#[tokio::test]
async fn general_routes_greet_by_the_apps_name() {
    let stack = Stack::with(&[("APP_NAME", "Rental Platform")]).await;
    let message = "Welcome to the Rental Platform API";
    assert_eq!(
        stack.send(get("/")).await.is(200).json,
        json!({"message": message, "version": "1.0.0", "status": "running"})
    );
    let endpoints = json!({"auth": "/auth", "health": "/health"});
    assert_eq!(
        stack.send(get("/api")).await.is(200).json,
        json!({"message": message, "version": "1.0.0", "endpoints": endpoints})
    );
}

#[tokio::test]
async fn health_follows_the_database() {
    let stack = Stack::start().await;
    assert_eq!(stack.send(get("/health")).await.is(200).json, json!({"status": "healthy", "database": "connected"}));
    stack.wire.fail_all(Fault::ServerError);
    stack.send(get("/health")).await.has(503, json!({"status": "unhealthy", "database": "disconnected"}));
}

#[tokio::test]
async fn unknown_paths_get_the_404_body() {
    let stack = Stack::start().await;
    for path in ["/nope", "/auth", "/auth/login/more", "/api/v1/auth/login"] {
        stack
            .send(get(path))
            .await
            .says(404, "The requested resource was not found")
            .has(404, json!({"error": "Not Found"}));
    }
}

#[tokio::test]
async fn a_person_registers_verifies_logs_in_and_refreshes() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let message = "Registration successful. Please check your email for verification code.";
    stack
        .send(ann.signs_up())
        .await
        .has(201, json!({"success": true, "message": message, "data": {"email": ann.email}}));
    assert!((100_000..=999_999).contains(&stack.code(&ann.email).await.parse::<u32>().unwrap()));
    stack.verify(&ann).await.has(200, signed_in("Email verified successfully", &ann));
    for name in [&ann.email, &ann.username] {
        let login = stack.post("/auth/login", json!({"email_or_username": name, "password": PASSWORD})).await;
        let tokens = login.has(200, signed_in("Login successful", &ann)).tokens();
        stack.send(tokens.refreshes()).await.has(200, signed_in("Token refreshed successfully", &ann));
    }
}

#[tokio::test]
async fn registration_refuses_what_is_taken() {
    let stack = Stack::start().await;
    let ann = stack.unverified().await;
    stack.send(ann.signs_up()).await.says(400, "Email already registered");
    stack
        .send(Person::fresh().signs_up_with(json!({"username": ann.username})))
        .await
        .says(400, "Username already taken");
    assert_eq!((stack.items("user").len(), stack.items("code").len()), (1, 1));
    stack.assert_markers_match_users();
}

#[tokio::test]
async fn registration_holds_each_field_to_its_rule() {
    let stack = Stack::start().await;
    let cases = [
        ("password", "Ab1", "Password must be at least 8 characters long"),
        ("password", "onlyletters", "Password must contain at least one letter and one number"),
        ("password", "8675309867", "Password must contain at least one letter and one number"),
        ("password", "Password123", "This password is too common."),
        ("password", &"a1".repeat(513), "Password must be at most 1024 bytes long"),
        ("email", "ann.example.com", "The email address is not valid"),
        ("username", "ab", "Username must be between 3 and 50 characters long"),
        ("username", &"a".repeat(51), "Username must be between 3 and 50 characters long"),
        ("username", "ann lee", "Username can only contain letters, numbers and underscores"),
        ("first_name", &"é".repeat(51), "First name must be at most 50 characters long"),
        ("last_name", " ", "Missing required fields: last_name"),
    ];
    for (field, value, message) in cases {
        let reply = stack.send(Person::fresh().signs_up_with(json!({field: value}))).await.says(400, message);
        reply.has(400, json!({"errors": {field: ["*"]}}));
    }
    let names = json!({"first_name": "A", "last_name": "B", "username": "abc"});
    stack.post("/auth/register", names).await.says(400, "Missing required fields: email, password");
    assert_eq!(stack.items("user").len(), 0);
    let longest = json!({"first_name": "é".repeat(50), "username": "a".repeat(50), "password": "a1".repeat(512)});
    stack.send(Person::fresh().signs_up_with(longest)).await.is(201);
}

#[tokio::test]
async fn a_code_allows_five_guesses() {
    let stack = Stack::start().await;
    let ann = stack.unverified().await;
    for remaining in (0..5).rev() {
        stack
            .send(ann.verifies("000000"))
            .await
            .says(400, &format!("Invalid verification code. {remaining} attempts remaining."));
    }
    stack.verify(&ann).await.says(400, "Too many failed attempts. Please request a new code.");
    stack.send(ann.asks("/auth/resend-code")).await.is(200);
    stack.verify(&ann).await.is(200);
}

#[tokio::test]
async fn a_code_expires_after_thirty_minutes() {
    let stack = Stack::start().await;
    let (ann, bob) = (stack.unverified().await, stack.unverified().await);
    stack.pass(minutes(30) - seconds(1));
    stack.verify(&ann).await.is(200);
    stack.pass(seconds(1));
    stack.verify(&bob).await.says(400, "Verification code has expired. Please request a new one.");
}

#[tokio::test]
async fn verifying_and_resending_need_an_unverified_account() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    stack.verify(&ann).await.says(400, "Email already verified");
    stack.send(ann.asks("/auth/resend-code")).await.says(400, "Email already verified");
    stack.send(Person::fresh().verifies("123456")).await.says(400, "User not found");
    stack.send(Person::fresh().asks("/auth/resend-code")).await.says(400, "User not found");
    stack.post("/auth/verify-email", json!({})).await.says(400, "Missing required fields: email, code");
}

#[tokio::test]
async fn a_resent_code_replaces_the_old_one_three_times_an_hour() {
    let stack = Stack::start().await;
    let ann = stack.unverified().await;
    let first = stack.code(&ann.email).await;
    let sent = json!({"success": true, "message": "Verification code sent. Please check your email.", "data": {"email": ann.email}});
    for _ in 0..3 {
        stack.send(ann.asks("/auth/resend-code")).await.has(200, sent.clone());
    }
    stack.send(ann.asks("/auth/resend-code")).await.says(400, "Too many requests. Please try again later.");
    assert_eq!(stack.mails(&ann.email).await.len(), 4);
    stack.send(ann.verifies(&first)).await.fails(400, "invalid_code");
    stack.pass(hours(1));
    stack.send(ann.asks("/auth/resend-code")).await.is(200);
    stack.verify(&ann).await.is(200);
}

#[tokio::test]
async fn login_reveals_the_accounts_state_only_to_the_right_password() {
    let stack = Stack::start().await;
    let (unverified, (disabled, _)) = (stack.unverified().await, stack.member().await);
    stack.deactivate(&disabled).await;
    for person in [&unverified, &disabled, &Person::fresh()] {
        stack.send(person.logs_in("WrongPass123")).await.says(401, "Invalid credentials");
    }
    stack.send(unverified.logs_in(PASSWORD)).await.says(400, "Please verify your email before logging in");
    stack.send(disabled.logs_in(PASSWORD)).await.says(400, "Account is deactivated");
}

#[tokio::test]
async fn refresh_refuses_bad_tokens_and_inactive_users() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    stack
        .post("/auth/refresh-token", json!({"refresh_token": "nonsense"}))
        .await
        .says(401, "Invalid or expired refresh token");
    stack.post("/auth/refresh-token", json!({})).await.says(400, "Missing required fields: refresh_token");
    stack.deactivate(&ann).await;
    stack.send(tokens.refreshes()).await.says(401, "User not found or inactive");
}

#[tokio::test]
async fn tokens_carry_the_contracts_claims_and_lifetimes() {
    let stack = Stack::start().await;
    let (_, tokens) = stack.member().await;
    let id = stack.send(tokens.me()).await.at("/data/user/id");
    let (access, refresh) = (claims(&tokens.access), claims(&tokens.refresh));
    for (claims, kind, lifetime) in [(&access, "access", 3600), (&refresh, "refresh", 86_400)] {
        assert_eq!([&claims["user_id"], &claims["sub"], &claims["type"], &claims["iss"]], [&id, &id, kind, PUBLIC_URL]);
        assert_eq!(claims["exp"].as_i64().unwrap() - claims["iat"].as_i64().unwrap(), lifetime);
    }
    assert_eq!(
        json!([access["role"], access["aud"], access["email_verified"], access["amr"]]),
        json!(["customer", "postern", true, ["email"]])
    );

    stack.pass(hours(1) - seconds(1));
    stack.assert_alive(&tokens).await;
    stack.pass(seconds(1));
    stack.send(tokens.me()).await.fails(401, "token_expired");
    stack.pass(hours(23) - seconds(1));
    stack.send(tokens.refreshes()).await.is(200);
    stack.pass(seconds(1));
    stack.send(tokens.refreshes()).await.says(401, "Invalid or expired refresh token");
}

#[tokio::test]
async fn cors_admits_only_the_listed_origins() {
    let stack = Stack::start().await;
    for origin in ["http://localhost:3000", "http://127.0.0.1:3000"] {
        let preflight = Request::new("OPTIONS", "/auth/me")
            .header("origin", origin)
            .header("access-control-request-headers", "authorization");
        let reply = stack.send(preflight).await.is(204);
        assert_eq!(reply.header("access-control-allow-origin"), Some(origin));
        assert_eq!(reply.header("access-control-allow-headers"), Some("authorization"));
        assert!(reply.header("access-control-allow-methods").unwrap().contains("PATCH"));
        let refusal = stack.send(get("/auth/me").header("origin", origin)).await.is(401);
        assert!(refusal.header("access-control-expose-headers").unwrap().contains("Retry-After"));
    }
    let foreign = stack.send(get("/health").header("origin", "http://localhost:3000.example.com")).await;
    assert_eq!((foreign.header("access-control-allow-origin"), foreign.header("vary")), (None, Some("Origin")));
}
