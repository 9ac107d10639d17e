use super::{DIALECTS, assert_rotation, with};
use crate::harness::*;
use crate::limits::rates::assert_limit;

const EMAIL: &str = "user@example.com";

fn to(route: &str, body: Value) -> Request {
    post(&format!("/api/v1/auth/{route}"), body)
}

fn me(token: &str) -> Request {
    get("/api/v1/auth/me").bearer(token)
}

fn john() -> Value {
    json!({"email": EMAIL, "password": PASSWORD, "firstName": "John", "lastName": "Doe", "role": "TENANT", "phone": "+33612345678"})
}

fn done(message: &str) -> Value {
    json!({"success": true, "message": message})
}

fn refused() -> Value {
    json!({"success": false, "message": "*"})
}

#[tokio::test]
async fn the_documented_flow() {
    let stack = Stack::compat("camel").await;
    let user = json!({"id": "*", "email": EMAIL, "firstName": "John", "lastName": "Doe", "role": "TENANT", "avatar": null, "emailVerified": false});
    let data = json!({"data": {"user": user, "accessToken": "*", "refreshToken": "*"}});
    stack.send(to("register", john())).await.has(201, with(done("User registered successfully"), data.clone()));
    let login = stack.send(to("login", john())).await.has(200, with(done("Login successful"), data));
    let access = login.at("/data/accessToken");
    let more = json!({"phone": "+33612345678", "bio": null, "phoneVerified": false, "createdAt": "2030-01-01T12:00:00Z", "updatedAt": "*"});
    stack.send(me(&access)).await.has(200, json!({"success": true, "data": {"user": with(user, more)}}));
    stack
        .send(to("verify-email", json!({"token": stack.link_token(EMAIL).await})))
        .await
        .has(200, done("Email verified successfully"));
    stack.send(me(&access)).await.has(200, json!({"data": {"user": {"emailVerified": true}}}));

    let refreshed = stack.send(to("refresh", json!({"refreshToken": login.at("/data/refreshToken")}))).await;
    let next = refreshed
        .has(200, with(done("Token refreshed successfully"), json!({"data": {"accessToken": "*"}})))
        .at("/data/refreshToken");
    stack.send(to("logout", json!({"refreshToken": next}))).await.has(200, done("Logout successful"));
    let access = stack.send(to("login", john())).await.at("/data/accessToken");
    stack.send(to("logout-all", json!({})).bearer(&access)).await.has(200, done("Logged out from all devices"));
    stack.send(me(&access)).await.has(401, refused());
}

#[tokio::test]
async fn the_documented_errors() {
    let stack = Stack::compat("camel").await;
    let missing = json!({"errors": ["email is required", "password is required", "firstName is required", "lastName is required"]});
    stack.send(to("register", json!({}))).await.has(400, with(refused(), missing));
    for bad in [
        json!({"password": "nouppercase1"}),
        json!({"password": "NOLOWERCASE1"}),
        json!({"password": "NoDigitsHere"}),
        json!({"role": "ADMIN"}),
    ] {
        stack.send(to("register", with(john(), bad))).await.has(400, with(refused(), json!({"errors": ["*"]})));
    }
    let owner = stack
        .send(to("register", with(john(), json!({"role": "OWNER"}))))
        .await
        .has(201, json!({"data": {"user": {"role": "OWNER"}}}));
    assert_eq!(claims(&owner.at("/data/accessToken"))["role"], "owner");
    stack.send(to("register", john())).await.has(409, json!({"success": false, "message": "User already exists"}));
    stack.send(to("login", json!({"email": EMAIL}))).await.has(400, refused());
    stack
        .send(to("login", json!({"email": EMAIL, "password": "no"})))
        .await
        .has(401, json!({"message": "Invalid credentials"}));
    stack.send(to("refresh", json!({}))).await.has(400, refused());
    stack
        .send(to("refresh", json!({"refreshToken": "x"})))
        .await
        .has(401, json!({"message": "Invalid or expired refresh token"}));
    stack.send(get("/api/v1/auth/me")).await.has(401, refused());
}

#[tokio::test]
async fn a_new_password_logs_out_every_device() {
    let stack = Stack::compat("camel").await;
    let access = stack.send(to("register", john())).await.at("/data/accessToken");
    let change =
        |current, new| to("change-password", json!({"currentPassword": current, "newPassword": new})).bearer(&access);
    stack.send(change(PASSWORD, "weak")).await.has(400, refused());
    stack.send(change("wrong", NEW_PASSWORD)).await.has(401, refused());
    stack.send(change(PASSWORD, NEW_PASSWORD)).await.has(200, done("Password changed successfully"));
    stack.send(me(&access)).await.is(401);

    for email in ["nobody@example.com", EMAIL] {
        let sent = done("If an account with that email exists, a password reset link has been sent");
        stack.send(to("forgot-password", json!({"email": email}))).await.has(200, sent);
    }
    stack
        .send(to("reset-password", json!({"token": stack.link_token(EMAIL).await, "newPassword": PASSWORD})))
        .await
        .is(200);
    stack.send(to("login", john())).await.is(200);
}

#[tokio::test]
async fn tokens_last_fifteen_minutes_and_a_week_and_rotate() {
    assert_rotation(&DIALECTS[1], minutes(15)).await;
}

#[tokio::test]
async fn credential_routes_allow_ten_a_minute() {
    let stack = Stack::compat("camel").await;
    for route in ["register", "login", "change-password", "forgot-password", "reset-password", "verify-email"] {
        assert_limit(&stack, to(route, json!({})), 10, minutes(1)).await.has(429, refused());
    }
}
