//! What is kept of each user's security events.

use postern_shared::model::{Actor, HistoryEntry};
use uuid::Uuid;

use crate::admin::api::admin;
use crate::harness::wire::Fault;
use crate::harness::*;

pub fn id_of(tokens: &Tokens) -> Uuid {
    claims(&tokens.access)["sub"].as_str().unwrap().parse().unwrap()
}

pub async fn history(stack: &Stack, tokens: &Tokens) -> Vec<HistoryEntry> {
    stack.app.store.history(id_of(tokens), None, 100).await.unwrap().items
}

fn is_for_the_record(call: &Value) -> bool {
    ["history#", "daily#"].iter().any(|kind| call.to_string().contains(kind))
}

#[tokio::test]
async fn it_says_what_was_done_from_where_and_by_whom() {
    let stack = Stack::start().await;
    let ((_, boss), (ann, tokens)) = (admin(&stack).await, stack.member().await);
    stack.pass(seconds(1));
    stack.send(ann.logs_in(PASSWORD).from("127.0.0.9").header("user-agent", "curl/8")).await.is(200);
    stack.pass(seconds(1));
    stack.send(boss.posts("/admin/users/2/logout-all", json!({}))).await.is(200);
    stack.pass(seconds(1));
    stack.deactivate(&ann).await;
    // This changes nothing.
    stack.deactivate(&ann).await;
    let [disabled, ended, signed_in, earlier @ ..] = &history(&stack, &tokens).await[..] else { panic!() };
    assert_eq!(
        (disabled.detail.as_deref(), &disabled.actor),
        (Some("is_active=false"), &Some(Actor::Operator("test".into())))
    );
    assert_eq!((ended.words(), &ended.actor), ("Signed out everywhere", &Some(Actor::User(id_of(&boss)))));
    assert_eq!(
        json!([signed_in.event, signed_in.actor, signed_in.ip, signed_in.user_agent]),
        json!(["logged_in", null, "127.0.0.9", "curl/8"])
    );
    assert_eq!(earlier.len(), 3);
}

#[tokio::test]
async fn a_strangers_failures_take_one_entry_an_hour_though_replies_are_lost() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    for _ in 0..6 {
        stack.pass(minutes(15));
        let mut is_first = true;
        stack.wire.inject(move |_, _, body| {
            (body.to_string().contains("history#") && std::mem::take(&mut is_first)).then_some(Fault::LostReply)
        });
        stack.send(ann.logs_in("WrongPass123")).await.is(401);
        assert_eq!(stack.wire.heal().1, 1);
    }
    let failures = history(&stack, &tokens).await.into_iter().filter(|entry| entry.event == "login_failed");
    let expected = [90, 45].map(|last| (3, start_of_time() + minutes(last)));
    assert_eq!(Vec::from_iter(failures.map(|entry| (entry.times, entry.at))), expected);
}

#[tokio::test]
async fn entries_expire_and_the_last_sign_in_stays() {
    let stack = Stack::with(&[("HISTORY_LIFETIME", "2d")]).await;
    let (ann, tokens) = stack.member().await;
    stack.pass(days(1));
    stack.log_in(&ann).await;
    stack.pass(days(1));
    assert_eq!(history(&stack, &tokens).await.len(), 1);
    stack.pass(days(400));
    assert_eq!(history(&stack, &tokens).await.len(), 0);
    let last = stack.app.store.last_sign_ins([id_of(&tokens)]).await.unwrap();
    assert_eq!(Vec::from_iter(last.into_values()), [start_of_time() + days(1)]);
}

#[tokio::test]
async fn refresh_me_and_a_request_over_its_limit_write_none_and_nothing_does_when_it_is_off() {
    let on = Stack::with(&[("RATE_LIMITS", "login=0/hour")]).await;
    let ((ann, tokens), off) = (on.member().await, on.twin(&[("HISTORY_LIFETIME", "0")]).await);
    for stack in [&on, &off] {
        stack.wire.inject(|_, _, body| is_for_the_record(body).then_some(Fault::AccessDenied));
    }
    on.send(on.send(tokens.refreshes()).await.tokens().me()).await.is(200);
    on.send(ann.logs_in("WrongPass123")).await.is(429);
    off.log_in(&off.member().await.0).await;
    off.send(Person::fresh().logs_in(PASSWORD)).await.is(401);
    assert_eq!((on.wire.heal().1, off.wire.heal().1), (0, 0));
}

#[tokio::test]
async fn a_history_that_cannot_be_written_stops_no_sign_in() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    stack.wire.inject(|_, _, body| is_for_the_record(body).then_some(Fault::AccessDenied));
    stack.log_in(&ann).await;
    assert!(stack.wire.heal().1 > 0 && !logs("history_not_kept").is_empty());
}

#[tokio::test]
async fn a_deleted_user_leaves_only_the_word_of_who_deleted_them() {
    let stack = Stack::start().await;
    let ((_, boss), (_, ann), (_, bob)) = (admin(&stack).await, stack.member().await, stack.member().await);
    stack.send(ann.confirms("/auth/delete-account")).await.is(200);
    stack.send(delete("/admin/users/3").bearer(&boss.access)).await.is(200);
    for gone in [&ann, &bob] {
        stack.post("/auth/logout", json!({"refresh_token": gone.refresh})).await.is(200);
    }
    let ([], [removed]) = (&history(&stack, &ann).await[..], &history(&stack, &bob).await[..]) else { panic!() };
    assert_eq!(removed.actor, Some(Actor::User(id_of(&boss))));
    assert!(stack.app.store.last_sign_ins([id_of(&ann), id_of(&bob)]).await.unwrap().is_empty());
}

#[tokio::test]
async fn sign_ups_and_sign_ins_are_counted_by_the_day_across_a_months_end() {
    let stack = Stack::start().await;
    stack.pass(days(30));
    let ((ann, tokens), _) = (stack.member().await, stack.unverified().await);
    stack.pass(hours(12));
    futures_util::future::join_all((0..5).map(|_| stack.log_in(&ann))).await;
    stack.send(tokens.refreshes()).await.is(200);
    stack.send(ann.logs_in("WrongPass123")).await.is(401);
    stack.send(ann.signs_up()).await.is(400);
    let counts = stack.app.store.days(400).await.unwrap();
    let busy = counts.iter().filter(|day| day.sign_ups + day.sign_ins > 0);
    let busy = Value::from_iter(busy.map(|day| json!([day.date, day.sign_ups, day.sign_ins])));
    assert_eq!((counts.len(), busy), (400, json!([["2030-01-31", 2, 1], ["2030-02-01", 0, 5]])));
}

#[tokio::test]
async fn a_sign_up_that_an_invitation_replaces_leaves_no_history() {
    let stack = Stack::start().await;
    let ((_, boss), squatter) = (admin(&stack).await, stack.unverified().await);
    let id = postern_shared::flows::accounts::admin::find(&stack.operator(), &squatter.email).await.unwrap().id;
    let entries = async || stack.app.store.history(id, None, 100).await.unwrap().items.len();
    assert_eq!(entries().await, 1);
    stack.send(boss.posts("/admin/invitations", json!({"email": squatter.email}))).await.is(201);
    assert_eq!(entries().await, 0);
}
