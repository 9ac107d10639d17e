use super::with;
use crate::harness::*;
use crate::limits::rates::assert_limit;

fn to(route: &str, body: Value) -> Request {
    post(&format!("/api/v1/auth/{route}/"), body)
}

fn holding(token: &str, request: Request) -> Request {
    request.header("authorization", &format!("Token {token}"))
}

fn alice(person: &Person) -> Value {
    json!({
        "email": person.email, "first_name": "Alice", "last_name": "Smith", "phone": "+254712345679",
        "user_type": "CUSTOMER", "password": "alice123!", "password2": "alice123!",
    })
}

pub async fn register(stack: &Stack, person: &Person) -> Reply {
    stack.send(super::DIALECTS[3].signs_up(person)).await
}

async fn mailed_link(stack: &Stack, person: &Person) -> Request {
    get(stack.mail(&person.email).await.link.unwrap().strip_prefix(SITE_URL).unwrap())
}

fn detail(text: &str) -> Value {
    json!({"detail": text})
}

#[tokio::test]
async fn the_documented_flow() {
    let (stack, ann) = (Stack::compat("knox").await, Person::fresh());
    let user =
        json!({"id": "*", "email": ann.email, "first_name": "Alice", "last_name": "Smith", "is_verified": false});
    let created = json!({"user": user, "message": "User created successfully. Please verify your email."});
    let id = stack.send(to("register", alice(&ann))).await.has(201, created).at("/user/id");
    stack.send(to("login", alice(&ann))).await.has(401, detail("User account is not verified."));
    stack
        .send(to("resend-verification-email", alice(&ann)))
        .await
        .has(200, detail("Verification email sent successfully"));

    let link = mailed_link(&stack, &ann).await;
    assert_eq!(link.path, format!("/api/v1/auth/verify-email/{id}/{}/", stack.link_token(&ann.email).await));
    let user = with(user, json!({"is_verified": true}));
    stack.send(link.clone()).await.has(200, with(detail("Email successfully verified"), json!({"user": user})));
    stack.send(link).await.has(400, detail("Email is already verified"));

    let token = stack
        .send(to("login", alice(&ann)))
        .await
        .has(200, json!({"user": user, "message": "Login successful"}))
        .at("/token");
    let me = holding(&token, get("/api/v1/auth/me/"));
    let about = json!({"gender": "M", "date_of_birth": "1990-01-02", "bio": "About me..."});
    stack.send(holding(&token, patch("/api/v1/auth/me/", json!({"profile": about})))).await.is(200);
    stack.send(me.clone()).await.has(200, with(user, json!({"profile": with(about, json!({"age": 39}))})));
    stack
        .send(holding(&token, to("resend-verification-email", json!({}))))
        .await
        .has(400, detail("Email is already verified"));
    stack.send(holding(&token, to("logout", json!({})))).await.has(200, json!({"message": "Successfully logged out"}));
    stack.send(me).await.has(401, detail("Invalid token."));
}

#[tokio::test]
async fn the_documented_errors() {
    let (stack, ann) = (Stack::compat("knox").await, Person::fresh());
    let changed = async |changes| stack.send(to("register", with(alice(&ann), changes))).await.is(400).json;
    assert_eq!(changed(json!({"password2": "other"})).await, json!({"password": ["Password fields didn't match."]}));
    assert_eq!(
        changed(json!({"user_type": "ADMIN"})).await,
        json!({"user_type": ["\"ADMIN\" is not a valid choice."]})
    );
    assert_eq!(
        changed(json!({"password": "86753098675"})).await,
        json!({"password": ["This password is entirely numeric."]})
    );
    let id = stack.send(to("register", alice(&ann))).await.at("/user/id");
    assert_eq!(changed(json!({})).await, json!({"email": ["This email is already registered."]}));
    let wrong = stack.send(to("login", with(alice(&ann), json!({"password": "no"})))).await.is(401);
    assert_eq!(wrong.json, detail("Unable to log in with provided credentials."));

    let (link, invalid) = (mailed_link(&stack, &ann).await, detail("Invalid or expired verification token"));
    stack.send(get(&link.path.replace(&id, &uuid::Uuid::nil().to_string()))).await.has(400, invalid.clone());
    stack.pass(hours(24));
    stack.send(link).await.has(400, invalid);
    stack
        .send(to("resend-verification-email", json!({})))
        .await
        .has(401, detail("Authentication credentials were not provided."));
    assert_limit(&stack, to("resend-verification-email", alice(&ann)), 5, hours(1)).await.has(429, detail("*"));
}

#[tokio::test]
async fn tokens_are_opaque_last_ten_hours_and_need_a_verified_user() {
    let stack = Stack::compat("knox").await;
    let (ann, _) = stack.member().await;
    let log_in = async || super::DIALECTS[3].log_in(&stack, &ann).await.access;
    let me = async |token: &str| stack.send(holding(token, get("/api/v1/auth/me"))).await;
    let (first, second) = (log_in().await, log_in().await);
    // The same user and session, with another secret.
    me(&format!("{}AAAAAAAA", &first[..56])).await.is(401);
    stack.send(holding(&first, to("logoutall", json!({})))).await.is(200);
    me(&second).await.is(401);

    let token = log_in().await;
    stack.pass(hours(10) - seconds(1));
    me(&token).await.is(200);
    stack
        .set(
            &ann,
            postern_shared::flows::accounts::admin::Changes { email_verified: Some(false), ..Default::default() },
        )
        .await;
    me(&token).await.has(403, detail("*"));
    stack.pass(seconds(1));
    me(&token).await.is(401);
}
