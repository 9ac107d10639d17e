//! The limits that are not counted with a write of their own for each request.

use futures_util::future::join_all;
use postern_functions::catalogue;

use crate::harness::wire::Fault;
use crate::harness::*;
use crate::limits::rates::assert_limit;

const FAIR: [(&str, &str); 2] = [("RATE_LIMIT_MODE", "fair"), ("RATE_LIMITS", "refresh-token=100/hour")];
const ME: (&str, &str) = ("RATE_LIMITS", "me=100/second");

/// The reply, and the calls to DynamoDB that it took.
pub async fn watched(stack: &Stack, request: Request) -> (Reply, Vec<String>) {
    stack.wire.inject(|_, _, _| None);
    (stack.send(request).await, stack.wire.heal().0)
}

/// How many are let through before the first 429.
async fn until_refused(stack: &Stack, request: &Request) -> u32 {
    let mut passed = 0;
    while stack.send(request.clone()).await.status != 429 {
        passed += 1;
        assert!(passed < 1000, "nothing was refused");
    }
    passed
}

#[tokio::test]
async fn an_ordinary_session_check_is_one_read_and_still_sees_a_logout_at_once() {
    let stack = Stack::start().await;
    let (_, tokens) = stack.member().await;
    for path in ["/auth/me", "/auth/verify-token"] {
        for used in 1..30 {
            let (reply, calls) = watched(&stack, get(path).bearer(&tokens.access)).await;
            assert_eq!(calls, ["BatchGetItem"]);
            assert_eq!(reply.is(200).header("x-ratelimit-remaining").unwrap(), (600 - used).to_string());
        }
    }
    stack.twin(&[]).await.send(tokens.posts("/auth/logout", json!({}))).await.is(200);
    stack.send(tokens.me()).await.fails(401, "invalid_token");
}

#[tokio::test]
async fn one_instance_counts_exactly() {
    let stack = Stack::with(&[("RATE_LIMITS", "me=310/minute")]).await;
    assert_limit(&stack, get("/auth/me"), 310, minutes(1)).await;
}

#[tokio::test]
async fn each_further_instance_lets_less_than_a_twentieth_more_through_and_then_writes_nothing() {
    let stack = Stack::with(&[ME]).await;
    let ((_, flooded), (_, other)) = (stack.member().await, stack.member().await);
    let (second, third) = (stack.twin(&[ME]).await, stack.twin(&[ME]).await);
    for _ in 0..40 {
        second.send(flooded.me()).await.is(200);
    }
    assert_eq!(until_refused(&stack, &flooded.me()).await, 60);
    for instance in [&second, &third] {
        assert_eq!(until_refused(instance, &flooded.me()).await, 4);
        let (reply, calls) = watched(instance, flooded.me()).await;
        assert_eq!((reply.header("retry-after"), calls), (Some("1"), vec!["BatchGetItem".to_owned()]));
        instance.send(other.me()).await.is(200);
    }
    stack.pass(seconds(1));
    assert_eq!(until_refused(&third, &flooded.me()).await, 100);
}

#[tokio::test]
async fn a_flood_is_refused_while_the_counters_are_away_and_a_lost_reply_counts_once() {
    for fault in [Fault::AccessDenied, Fault::LostReply] {
        let (stack, mut strikes) = (Stack::with(&[ME]).await, [true, false, false].into_iter().cycle());
        stack.wire.inject(move |_, _, _| strikes.next().unwrap().then_some(fault));
        assert_eq!(until_refused(&stack, &get("/auth/me").from("127.0.0.9")).await, 100);
    }
}

#[tokio::test]
async fn a_low_or_slow_limit_and_one_that_guards_a_secret_are_written_at_every_request() {
    for (limit, request) in [
        ("me=99/second", get("/auth/me")),
        ("me=1000/day", get("/auth/me")),
        ("login=1000/second", post("/auth/login", json!({}))),
    ] {
        let (_, calls) = watched(&Stack::with(&[("RATE_LIMITS", limit)]).await, request).await;
        assert!(calls.contains(&"UpdateItem".into()), "{limit}");
    }
}

#[tokio::test]
async fn every_function_with_such_a_limit_writes_its_batches() {
    let names = ["me", "verify-token", "oauth", "authorize", "providers", "admin", "console"];
    let limits = names.map(|name| format!("{name}=100/second")).join(",");
    let (stack, mut seen) = (Stack::with(&[("RATE_LIMITS", &limits)]).await, Vec::new());
    for endpoint in catalogue::routes().map(|route| route.endpoint) {
        if endpoint.limits.iter().any(|limit| names.contains(&limit.name)) && !seen.contains(&endpoint.function) {
            seen.push(endpoint.function);
            stack.pass(seconds(1));
            let mut calls = Vec::new();
            for _ in 0..5 {
                calls.push(watched(&stack, Request::new(endpoint.method, endpoint.path).from("127.0.0.9")).await.1);
            }
            let first_write = calls.iter().position(|calls| calls.contains(&"UpdateItem".into()));
            assert_eq!(first_write, Some(4), "{}", endpoint.path);
        }
    }
    assert!(seen.len() > names.len());
}

#[tokio::test]
async fn a_fair_refresh_is_two_calls_and_its_session_keeps_the_count_for_every_instance() {
    let stack = Stack::with(&FAIR).await;
    let (instances, (ann, mut tokens)) = ([&stack, &stack.twin(&FAIR).await], stack.member().await);
    for used in 1..=100 {
        let (reply, calls) = watched(instances[used % 2], tokens.refreshes()).await;
        assert_eq!(calls, ["BatchGetItem", "PutItem"]);
        assert_eq!(reply.header("x-ratelimit-remaining").unwrap(), (100 - used).to_string());
        tokens = reply.tokens();
    }
    stack.pass(minutes(59));
    assert_eq!(stack.send(tokens.refreshes()).await.fails(429, "rate_limited").header("retry-after"), Some("60"));
    stack.send(stack.log_in(&ann).await.refreshes()).await.is(200);
    stack.pass(minutes(1));
    assert_eq!(stack.send(tokens.refreshes()).await.is(200).header("x-ratelimit-remaining"), Some("99"));
}

#[tokio::test]
async fn repeats_of_one_refresh_token_all_count_though_they_come_at_once_or_lose_replies() {
    let stack = Stack::with(&FAIR).await;
    let (_, tokens) = stack.member().await;
    let replies = join_all((0..20).map(|_| stack.send(tokens.refreshes()))).await;
    assert!(replies.iter().all(|reply| reply.status == 200));
    stack.wire.inject(|place, _, _| (place == 1).then_some(Fault::LostReply));
    assert_eq!(until_refused(&stack, &tokens.refreshes()).await, 80);
}

#[tokio::test]
async fn a_full_count_hides_no_theft_and_the_dead_sessions_token_is_still_limited() {
    let stack = Stack::with(&FAIR).await;
    let (_, owners) = stack.member().await;
    let thiefs = stack.send(stack.send(owners.refreshes()).await.tokens().refreshes()).await.tokens();
    until_refused(&stack, &thiefs.refreshes()).await;
    stack.send(owners.refreshes()).await.fails(401, "invalid_refresh_token");
    stack.send(thiefs.me()).await.is(401);
    assert_eq!(until_refused(&stack, &thiefs.refreshes()).await, 99);
}

#[tokio::test]
async fn an_instances_count_does_not_carry_over_into_a_window_that_another_has_opened() {
    let stack = Stack::with(&[ME]).await;
    let request = get("/auth/me").from("127.0.0.9");
    stack.wire.fail_all(Fault::AccessDenied);
    for _ in 0..95 {
        stack.send(request.clone()).await.is(401);
    }
    stack.wire.heal();
    stack.pass(TimeDelta::milliseconds(900));
    for instance in [&stack.twin(&[ME]).await, &stack] {
        for _ in 0..5 {
            instance.send(request.clone()).await.is(401);
        }
    }
    stack.pass(TimeDelta::milliseconds(100));
    stack.send(request).await.is(401);
}

#[tokio::test]
async fn a_failing_hook_is_asked_no_more_often_than_the_limit_allows() {
    let team = TeamServer::start().await;
    let stack = team.behind("TOKEN_HOOK_URL", &FAIR).await;
    let (_, tokens) = stack.member().await;
    team.calls();
    team.answers(500, "");
    assert_eq!(until_refused(&stack, &tokens.refreshes()).await, 100);
    stack.send(tokens.refreshes()).await.is(429);
    assert_eq!(team.calls().len(), 100);
    team.answers(204, "");
    stack.pass(hours(1));
    stack.send(tokens.refreshes()).await.is(200);
}
