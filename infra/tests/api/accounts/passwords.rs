//! Which new passwords are refused.

use std::sync::Arc;
use std::sync::atomic::{AtomicU16, Ordering};

use aws_lc_rs::digest::{SHA1_FOR_LEGACY_USE_ONLY, digest};
use axum::extract::Path;
use http::{HeaderMap, StatusCode};

use crate::admin::api::admin;
use crate::harness::*;

/// A request for each way of giving Ann Lee this password.
async fn every_way(stack: &Stack, password: &str) -> [Request; 4] {
    let ((ann, tokens), (_, boss)) = (stack.member().await, admin(stack).await);
    let another = Person::fresh().signs_up_with(json!({"password": password})).json();
    [
        Person::fresh().signs_up_with(json!({"password": password})),
        tokens.posts("/auth/change-password", json!({"current_password": PASSWORD, "new_password": password})),
        post("/auth/reset-password", json!({"token": stack.reset_token(&ann).await, "new_password": password})),
        boss.posts("/admin/users", another),
    ]
}

#[tokio::test]
async fn a_name_with_digits_around_it_is_no_password() {
    let stack = Stack::with(&[("APP_NAME", "Café Notes")]).await;
    for (password, what) in
        [("cafe\u{301}-notes2030!", "name of the app"), ("Notes2030!", "name of the app"), ("12Ann.Lee34", "your name")]
    {
        for request in every_way(&stack, password).await {
            stack.send(request).await.shows(400, what);
        }
    }
    let wilma = Person { email: "w.flint7@example.com".into(), username: "pebbles".into() };
    for (password, status) in
        [("Pebbles!928", 400), ("W.Flint7@example.com", 400), ("wflint2030", 400), ("Ann reads 4 Café Notes", 201)]
    {
        stack.send(wilma.signs_up_with(json!({"password": password}))).await.is(status);
    }
}

#[tokio::test]
async fn knox_takes_the_password_in_its_own_example() {
    let (stack, alice) =
        (Stack::compat("knox").await, Person { email: "alice@example.com".into(), username: "alice".into() });
    let request = crate::compat::DIALECTS[3].signs_up(&alice);
    let body = request.json().to_string().replace(PASSWORD, "alice123!");
    stack.send(request.body(body)).await.is(201);
}

/// A stack that asks a stand-in for the range API, which has seen `NEW_PASSWORD` and pads with `PASSWORD`.
async fn checking_breaches() -> (Stack, Arc<AtomicU16>) {
    let status = Arc::new(AtomicU16::new(200));
    let chosen = status.clone();
    let range = async move |Path(prefix): Path<String>, headers: HeaderMap| {
        assert!(prefix.len() == 5 && headers["add-padding"] == "true");
        let Ok(status) = StatusCode::from_u16(chosen.load(Ordering::Relaxed)) else {
            return std::future::pending().await;
        };
        let line = |(password, count): (&str, u8)| {
            let hash = digest(&SHA1_FOR_LEGACY_USE_ONLY, password.as_bytes());
            let hash = String::from_iter(hash.as_ref().iter().map(|byte| format!("{byte:02X}")));
            hash.strip_prefix(&prefix).map(|suffix| format!("{suffix}:{count}\r\n"))
        };
        (status, String::from_iter([(PASSWORD, 0), (NEW_PASSWORD, 10)].into_iter().filter_map(line)))
    };
    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    let url = format!("http://{}/range", listener.local_addr().unwrap());
    tokio::spawn(
        axum::serve(listener, axum::Router::new().route("/range/{prefix}", axum::routing::get(range))).into_future(),
    );
    (Stack::with(&[("BREACHED_PASSWORDS", "true"), ("BREACHED_PASSWORDS_URL", &url)]).await, status)
}

#[tokio::test]
async fn a_breached_password_is_refused_wherever_one_is_chosen() {
    let (stack, _) = checking_breaches().await;
    for request in every_way(&stack, NEW_PASSWORD).await {
        stack.send(request).await.shows(400, "appeared in a data breach");
    }
}

#[tokio::test]
async fn a_password_goes_through_while_the_service_is_away() {
    let (stack, status) = checking_breaches().await;
    for away in [503, 0] {
        status.store(away, Ordering::Relaxed);
        stack.send(Person::fresh().signs_up_with(json!({"password": NEW_PASSWORD}))).await.is(201);
    }
}
