//! A store that fails. The `sweep` folder tries every fault on every flow.

use crate::harness::wire::Fault;
use crate::harness::*;

/// The runtime's clock is paused and skips ahead, so this measures the time-outs and not the machine.
#[tokio::test]
async fn a_store_that_never_recovers_gets_a_503_within_five_seconds() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let stack = stack.twin_with_real_timeouts(&[]).await;
    tokio::time::pause();
    for fault in [Fault::Hang, Fault::Throttle, Fault::ServerError] {
        stack.wire.fail_all(fault);
        for request in [ann.logs_in(PASSWORD), ann.verifies("123456"), tokens.refreshes(), tokens.me(), get("/health")]
        {
            let started = tokio::time::Instant::now();
            let reply = stack.send(request).await.has(503, json!({"code": "unavailable"}));
            assert!(started.elapsed().as_secs() < 5 && reply.header("retry-after").is_some(), "{fault:?}");
        }
    }
}

#[tokio::test]
async fn a_lost_reply_does_not_count_a_request_twice() {
    let stack = Stack::start().await;
    for remaining in ["9", "8", "7"] {
        stack.wire.inject(|place, _, _| (place < 2).then_some(Fault::LostReply));
        let reply = stack.send(post("/auth/login", json!({})).from("127.0.0.9")).await;
        assert_eq!(reply.header("x-ratelimit-remaining"), Some(remaining));
    }
}

#[tokio::test]
async fn a_refusal_that_would_last_stops_an_import_at_once_and_is_a_503_to_a_client() {
    let stack = Stack::start().await;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "email\nann@example.com\n").unwrap();
    stack.wire.fail_all(Fault::AccessDenied);
    let imported =
        wire::as_function("operator", postern::import::import(&stack.operator(), file.path(), &Default::default()))
            .await;
    assert!(imported.is_err());
    assert_eq!(stack.wire.heal().0.len(), 1);

    stack.wire.fail_all(Fault::AccessDenied);
    stack.send(Person::fresh().logs_in(PASSWORD)).await.fails(503, "unavailable");
}

#[tokio::test]
async fn an_import_outlasts_a_garbled_reply() {
    let stack = Stack::start().await;
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "email\nann@example.com\n").unwrap();
    stack.wire.inject(|place, _, _| (place == 0).then_some(Fault::Garbled));
    let imported =
        wire::as_function("operator", postern::import::import(&stack.operator(), file.path(), &Default::default()))
            .await;
    assert_eq!((imported.unwrap().created, stack.wire.heal().1), (1, 1));
}
