use super::{DIALECTS, assert_rotation, with};
use crate::harness::*;
use crate::limits::rates::assert_limit;

const EMAIL: &str = "john@example.com";

fn to(route: &str, body: Value) -> Request {
    post(&format!("/api/v1/auth/{route}/"), body)
}

fn john() -> Value {
    json!({
        "email": EMAIL, "first_name": "John", "last_name": "Doe", "password": "SecurePassword123",
        "password_confirm": "SecurePassword123", "company_name": "Acme Corp", "phone": "+1234567890",
    })
}

fn done(message: &str) -> Value {
    json!({"success": true, "message": message})
}

#[tokio::test]
async fn the_documented_flow() {
    let stack = Stack::compat("simplejwt").await;
    let registered = done("Registration successful. Please check your email for verification instructions.");
    stack.send(to("register", john())).await.has(201, with(registered, json!({"data": {"user_id": 1}})));
    let inactive = json!({"non_field_errors": ["Account is not activated. Please check your email for verification instructions."]});
    stack
        .send(to("login", john()))
        .await
        .has(400, json!({"success": false, "message": "Login failed.", "errors": inactive}));
    stack.send(to("resend-verification", john())).await.has(200, done("Verification email sent."));
    let verify = to("verify-email", json!({"token": stack.link_token(EMAIL).await}));
    stack.pass(hours(24) - seconds(1));
    stack.send(verify).await.has(200, done("Email verification successful. Your account is now active."));

    let user = json!({
        "id": 1, "email": EMAIL, "first_name": "John", "last_name": "Doe", "company_name": "Acme Corp",
        "phone": "+1234567890", "is_business_customer": true,
    });
    let login = stack
        .send(to("login", john()))
        .await
        .has(200, with(done("Login successful."), json!({"data": {"user": user}})));
    let access = login.at("/data/access");
    assert_eq!(json!([claims(&access)["user_id"], claims(&access)["token_type"]]), json!([1, "access"]));
    let check = get("/api/v1/auth/verify-token/").bearer(&access);
    stack.send(check.clone()).await.has(200, with(done("Token is valid."), json!({"data": user})));
    let refreshed = stack
        .send(to("refresh-token", json!({"refresh": login.at("/data/refresh")})))
        .await
        .has(200, json!({"access": "*"}));
    let refresh = json!({"refresh": refreshed.at("/refresh")});

    stack
        .send(to("logout", refresh.clone()))
        .await
        .has(401, json!({"detail": "Authentication credentials were not provided."}));
    stack.send(to("logout", refresh.clone()).bearer(&access)).await.has(200, done("Logout successful."));
    let messages =
        json!([{"token_class": "AccessToken", "token_type": "access", "message": "Token is invalid or expired"}]);
    let invalid =
        json!({"detail": "Given token not valid for any token type", "code": "token_not_valid", "messages": messages});
    assert_eq!(stack.send(check).await.is(401).json, invalid);
    stack.send(to("refresh-token", refresh)).await.has(401, json!({"code": "token_not_valid"}));
}

#[tokio::test]
async fn a_reset_link_lasts_a_day() {
    let stack = Stack::compat("simplejwt").await;
    let (ann, _) = stack.member().await;
    for email in [&ann.email, "nobody@example.com"] {
        let sent = done("If this email is registered, you will receive password reset instructions.");
        stack.send(to("password-reset", json!({"email": email}))).await.has(200, sent);
    }
    let token = stack.link_token(&ann.email).await;
    stack.pass(hours(24) - seconds(1));
    let confirm = |again| {
        to(
            "password-reset-confirm",
            json!({"token": token, "new_password": NEW_PASSWORD, "new_password_confirm": again}),
        )
    };
    stack.send(confirm("other")).await.has(400, json!({"errors": {"new_password_confirm": ["*"]}}));
    stack
        .send(confirm(NEW_PASSWORD))
        .await
        .has(200, done("Password reset successful. You can now login with your new password."));
    stack.send(confirm(NEW_PASSWORD)).await.has(400, json!({"errors": {"token": ["*"]}}));
    let login = |password| to("login", json!({"email": ann.email, "password": password}));
    stack
        .send(login(PASSWORD))
        .await
        .has(400, json!({"message": "Login failed.", "errors": {"non_field_errors": ["*"]}}));
    stack.send(login(NEW_PASSWORD)).await.has(200, json!({"data": {"user": {"is_business_customer": false}}}));
}

#[tokio::test]
async fn registration_applies_djangos_validators() {
    let stack = Stack::compat("simplejwt").await;
    let cases = [
        ("Ab1", "too short"),
        ("lowercase123", "uppercase"),
        ("Password123", "too common"),
        ("John@example.com1", "too similar"),
    ];
    for (password, reason) in cases {
        let reply =
            stack.send(to("register", with(john(), json!({"password": password, "password_confirm": password})))).await;
        reply.has(400, json!({"success": false, "errors": {"password": ["*"]}})).shows(400, reason);
    }
    let errors = json!({"email": ["Enter a valid email address."], "first_name": ["This field is required."]});
    stack.send(to("register", json!({"email": "x"}))).await.has(400, json!({"errors": errors}));
    stack.send(to("register", john())).await.is(201);
    stack.send(to("register", john())).await.has(400, json!({"errors": {"email": ["*"]}}));
}

#[tokio::test]
async fn tokens_last_an_hour_and_a_week_and_rotate() {
    assert_rotation(&DIALECTS[0], hours(1)).await;
}

#[tokio::test]
async fn the_limits_are_the_contracts() {
    let stack = Stack::compat("simplejwt").await;
    let limits = [
        ("register", 5),
        ("login", 5),
        ("verify-email", 3),
        ("resend-verification", 3),
        ("password-reset", 3),
        ("password-reset-confirm", 3),
    ];
    for (route, max) in limits {
        assert_limit(&stack, to(route, json!({})), max, minutes(1))
            .await
            .has(429, json!({"success": false, "detail": "*"}));
    }
}
