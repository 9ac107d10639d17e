//! Rate limits, and what a request costs.

use postern_functions::{Function, catalogue};

use crate::harness::wire::Fault;
use crate::harness::*;

/// Sends `max` requests that are let through and one that is not, and checks when the window ends.
pub async fn assert_limit(stack: &Stack, request: Request, max: u32, window: TimeDelta) -> Reply {
    let request = request.from("127.0.0.9");
    stack.pass(seconds(7));
    let reset = (stack.clock.now() + window).timestamp().to_string();
    for used in 1..=max {
        let reply = stack.send(request.clone()).await;
        assert_ne!(reply.status, 429, "{}", request.path);
        let headers = ["limit", "remaining", "reset"]
            .map(|name| reply.header(&format!("x-ratelimit-{name}")).unwrap().to_owned());
        assert_eq!(headers, [max.to_string(), (max - used).to_string(), reset.clone()], "{}", request.path);
    }
    stack.pass(window - seconds(2));
    let refused = stack.send(request.clone()).await.is(429);
    assert_eq!((refused.header("retry-after"), refused.header("x-ratelimit-remaining")), (Some("2"), Some("0")));
    assert_ne!(stack.send(request.clone().from("127.0.0.10")).await.status, 429);
    stack.pass(seconds(2));
    assert_ne!(stack.send(request).await.status, 429);
    refused
}

#[tokio::test]
async fn the_native_limits_are_the_contracts() {
    let stack = Stack::start().await;
    for (path, max) in [("register", 5), ("verify-email", 10), ("login", 10), ("resend-code", 3), ("refresh-token", 20)]
    {
        let refused = assert_limit(&stack, post(&format!("/auth/{path}"), json!({})), max, hours(1)).await;
        refused
            .says(429, "Too many requests. Please try again later.")
            .has(429, json!({"error": "Rate Limit Exceeded"}));
    }
}

#[test]
fn every_route_that_touches_an_account_has_a_limit() {
    let unlimited = catalogue::routes().map(|route| &route.endpoint).filter(|endpoint| endpoint.limits.is_empty());
    for endpoint in unlimited {
        let is_general = matches!(endpoint.function, Function::Info | Function::Health | Function::Jwks);
        assert!(is_general || (endpoint.function == Function::Pages && endpoint.method == "GET"), "{}", endpoint.path);
    }
}

#[tokio::test]
async fn a_refused_request_changes_nothing() {
    let stack =
        Stack::with(&[("RATE_LIMITS", "register=0/hour,login=0/hour,refresh-token=0/hour,logout-all=0/hour")]).await;
    let (ann, tokens) = stack.twin(&[]).await.member().await;
    let before = stack.dump("accounts");
    for request in [
        Person::fresh().signs_up(),
        ann.logs_in(PASSWORD),
        tokens.refreshes(),
        tokens.posts("/auth/logout-all", json!({})),
    ] {
        stack.send(request).await.is(429);
    }
    assert_eq!(stack.dump("accounts"), before);
    assert!(!json!(stack.dump("counters")).to_string().contains("failed-logins"));
}

#[tokio::test]
async fn an_account_allows_a_hundred_failures_an_hour_from_anywhere() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    for _ in 0..99 {
        stack.send(ann.logs_in("WrongPass123")).await.is(401);
    }
    // Successes do not count, and the username leads to the same counter.
    stack.log_in(&ann).await;
    stack.post("/auth/login", json!({"email_or_username": ann.username, "password": "WrongPass123"})).await.is(401);
    stack.send(ann.logs_in(PASSWORD)).await.fails(429, "rate_limited");
    stack.reset(&stack.reset_token(&ann).await, NEW_PASSWORD).await.is(200);
    stack.send(ann.logs_in(NEW_PASSWORD)).await.is(200);
}

#[tokio::test]
async fn a_reset_clears_a_hidden_accounts_failures_too() {
    let stack = Stack::with(&[("HIDE_ACCOUNTS", "true"), ("RATE_LIMITS", "failed-logins=1/hour")]).await;
    let (ann, _) = stack.member().await;
    stack.send(ann.logs_in("WrongPass123")).await.is(401);
    stack.send(ann.logs_in(PASSWORD)).await.is(429);
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    stack.log_in(&ann).await;
}

#[tokio::test]
async fn one_address_gets_ten_reset_mails_an_hour() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    for _ in 0..12 {
        stack.send(ann.asks("/auth/forgot-password")).await.is(200);
    }
    assert_eq!(stack.mails(&ann.email).await.iter().filter(|mail| mail.subject.contains("Reset")).count(), 10);
}

#[tokio::test]
async fn without_counters_credential_routes_refuse_and_others_go_on() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    stack.wire.inject(|_, _, body| (body["TableName"] == "postern-counters").then_some(Fault::ServerError));
    for request in
        [ann.logs_in(PASSWORD), Person::fresh().signs_up(), tokens.refreshes(), ann.asks("/auth/forgot-password")]
    {
        stack.send(request).await.fails(503, "unavailable");
    }
    stack.assert_alive(&tokens).await;
    stack.send(tokens.posts("/auth/logout", json!({}))).await.is(200);
}

#[tokio::test]
async fn login_refresh_and_me_take_three_two_and_one_round_trips() {
    let stack = Stack::start().await;
    let (ann, mut tokens) = stack.member().await;
    let twin = stack.twin(&[]).await;
    twin.assert_alive(&tokens).await;
    // With no window, with one that this instance opened, with another's, and with one that has closed.
    for (instance, wait) in [(&stack, 0), (&stack, 0), (&twin, 0), (&twin, 3601)] {
        stack.pass(seconds(wait));
        let count = async |request: Request| instance.wire.round_trips(instance.send(request.from("127.0.0.9"))).await;
        let (login, login_trips) = count(ann.logs_in(PASSWORD)).await;
        let (refresh, refresh_trips) = count(tokens.refreshes()).await;
        tokens = refresh.tokens();
        let (me, me_trips) = count(tokens.me()).await;
        assert_eq!((login.status, me.status), (200, 200));
        assert_eq!((login_trips, refresh_trips, me_trips), (3, 2, 1));
    }
}

#[tokio::test]
async fn a_reset_that_cannot_clear_the_failures_still_lets_its_client_in() {
    let stack = Stack::with(&[("RATE_LIMITS", "failed-logins=1/hour")]).await;
    let (ann, _) = stack.member().await;
    stack.send(ann.logs_in("WrongPass123")).await.is(401);
    let reset = json!({"token": stack.reset_token(&ann).await, "new_password": NEW_PASSWORD});
    stack.wire.inject(|_, operation, _| (operation == "DeleteItem").then_some(Fault::AccessDenied));
    stack.send(post("/auth/reset-password", reset).from("127.0.0.9")).await.is(200);
    stack.send(ann.logs_in(NEW_PASSWORD)).await.is(429);
    stack.send(ann.logs_in(NEW_PASSWORD).from("127.0.0.9")).await.is(200);
}

#[tokio::test]
async fn login_and_refresh_write_only_their_session_even_with_user_events_on() {
    for variables in [&[][..], &[("EVENT_BUS", "default")]] {
        let stack = Stack::with(variables).await;
        let (ann, tokens) = stack.member().await;
        for request in [ann.logs_in(PASSWORD), tokens.refreshes()] {
            stack.wire.inject(|_, _, _| None);
            stack.send(request).await.is(200);
            // The updates are of counters.
            let writes = stack
                .wire
                .heal()
                .0
                .into_iter()
                .filter(|call| ["Put", "Delete", "Transact"].iter().any(|verb| call.starts_with(verb)));
            assert_eq!(Vec::from_iter(writes), ["PutItem"]);
        }
    }
}
