//! Events, as a webhook receives them.

use postern_shared::services::events;

use crate::harness::*;
use crate::providers::Google;

async fn listening(more: Variables<'_>) -> (Stack, TeamServer) {
    let team = TeamServer::start().await;
    (team.behind("WEBHOOK_URL", more).await, team)
}

fn types(events: &[Value]) -> Vec<&str> {
    events.iter().map(|event| event["type"].as_str().unwrap()).collect()
}

#[tokio::test]
async fn a_users_life_is_told_in_events_that_hold_no_secret() {
    let (stack, team) = listening(&[]).await;
    let (ann, tokens) = stack.member().await;
    let user = stack.send(tokens.me()).await.json["data"]["user"].take();
    let mut all = team.events(&stack).await;
    assert_eq!(types(&all), ["user.created", "user.verified"]);
    assert_eq!([&all[0]["data"]["email_state"], &all[1]["data"]], [&json!("pending"), &user]);
    assert_eq!(all[0]["timestamp"], "2030-01-01T12:00:00Z");

    let rename = patch("/auth/me", json!({"first_name": "Anna"})).bearer(&tokens.access);
    for (request, changed) in [(rename, "first_name"), (tokens.changes_password(), "password")] {
        stack.send(request).await.is(200);
        let events = team.events(&stack).await;
        assert_eq!((types(&events), &events[0]["data"]["changed"]), (vec!["user.updated"], &json!([changed])));
        all.extend(events);
    }
    let stored = stack.items("user").remove(0);
    stack.send(tokens.posts("/auth/delete-account", json!({"password": NEW_PASSWORD}))).await.is(200);
    let last = team.events(&stack).await;
    assert_eq!((types(&last), &last[0]["data"]["email"]), (vec!["user.deleted"], &json!(ann.email)));

    let told = json!([all, last]).to_string();
    for secret in [stored["password_hash"]["S"].as_str().unwrap(), "$argon2", PASSWORD, NEW_PASSWORD, "eyJ"] {
        assert!(!told.contains(secret), "{told}");
    }
    assert_eq!(stack.items("event").len(), 0);
}

#[tokio::test]
async fn signing_in_and_out_is_no_change_to_the_user() {
    let (stack, team) = listening(&[]).await;
    let ((ann, tokens), google) = (stack.member().await, stack.provider(Google).await);
    let (device, _) = stack.add_passkey(&tokens).await;
    google.sign_in(&stack, &ann, json!({})).await.is(200);
    stack.pass(seconds(1));
    let (_, recovery) = stack.add_totp(&tokens).await;
    let changes = Vec::from_iter(team.events(&stack).await.iter().filter_map(|e| e["data"]["changed"].get(0).cloned()));
    assert!(changes.len() == 3 && ["passkeys", "identities", "has_totp"].iter().all(|c| changes.contains(&json!(c))));

    stack.second_factor(&ann, &recovery[0]).await.is(200);
    stack.send(device.signs_in(&stack).await).await.is(200);
    google.sign_in(&stack, &ann, json!({})).await.fails(401, "second_factor_required");
    stack.send(patch("/auth/me", json!({"first_name": "Ann"})).bearer(&tokens.access)).await.is(200);
    stack.send(tokens.posts("/auth/logout-all", json!({}))).await.is(200);
    stack.send(ann.signs_up()).await.is(400);
    assert_eq!(team.events(&stack).await, Vec::<Value>::new());
}

#[tokio::test]
async fn an_account_that_starts_out_verified_is_told_of_as_verified_too() {
    let (stack, team) = listening(&[]).await;
    stack.provider(Google).await.sign_in(&stack, &Person::fresh(), json!({})).await.is(200);
    assert_eq!(types(&team.events(&stack).await), ["user.created", "user.verified"]);
}

#[tokio::test]
async fn sessions_are_told_of_on_request_and_only_once_they_are_open() {
    let (stack, team) = listening(&[("EVENT_TYPES", "session.created")]).await;
    let (ann, tokens) = stack.member().await;
    stack.send(ann.logs_in("WrongPass123")).await.is(401);
    stack.send(tokens.refreshes()).await.is(200);
    let [event] = &team.events(&stack).await[..] else { panic!("not exactly one event") };
    let token = claims(&tokens.access);
    assert_eq!([&event["data"]["id"], &event["data"]["user_id"]], [&token["sid"], &token["sub"]]);

    let (app, mut browser) = (stack.client(|_| ()).await, Browser::signed_in(&stack, &ann).await);
    stack.pass(seconds(1));
    app.tokens(&stack, &mut browser, &[]).await;
    let clients = team.events(&stack).await.into_iter().map(|event| event["data"]["client_id"].is_string());
    assert_eq!(Vec::from_iter(clients), [false, true]);
}

#[tokio::test]
async fn an_event_outlasts_a_dead_receiver_under_one_id_and_holds_up_no_mail() {
    let (stack, team) = listening(&[]).await;
    team.answers(500, "");
    let ann = stack.unverified().await;
    let first_try = team.events(&stack).await;
    assert_eq!((first_try.len(), stack.mails(&ann.email).await.len()), (1, 1));
    let waiting = events::waiting(&stack.app).await.unwrap();
    let reasons = events::last_reasons(&stack.app, &waiting).await.unwrap();
    assert_eq!(reasons[&waiting[0].id], "WEBHOOK_URL answered 500 Internal Server Error");

    stack.pass(minutes(5));
    assert_eq!(stack.run_event_sender(json!({})).await, json!({"waiting": 1}));
    team.answers(200, "x".repeat(1 << 20));
    stack.pass(days(6));
    assert_eq!(stack.run_event_sender(json!({})).await, json!({"waiting": 0}));
    assert_eq!(team.calls(), [first_try[0].clone(), first_try[0].clone()]);
    assert_eq!(events::waiting(&stack.app).await.unwrap().len(), 0);
}

#[tokio::test]
async fn an_event_that_is_refused_for_good_waits_to_be_resent() {
    let (stack, team) = listening(&[]).await;
    team.answers(410, "");
    stack.unverified().await;
    let refused = team.events(&stack).await;
    team.answers(200, "");
    assert_eq!(team.events(&stack).await.len(), 0);
    events::resend(&stack.app, &events::waiting(&stack.app).await.unwrap()[0]).await.unwrap();
    assert_eq!(team.events(&stack).await, refused);
}

#[tokio::test]
async fn with_no_receiver_nothing_is_written() {
    let stack = Stack::with(&[("EVENT_TYPES", "user.created,session.created")]).await;
    stack.member().await;
    assert_eq!(stack.items("event").len(), 0);
}

#[tokio::test]
async fn a_bus_that_fails_an_entry_gets_it_later_and_the_webhook_no_second_copy() {
    let bus = Pool::start().await;
    let (stack, team) = listening(&[("EVENT_BUS", "app"), ("AWS_ENDPOINT_URL_EVENTBRIDGE", &bus.url)]).await;
    stack.unverified().await;
    bus.will_answer(200, json!({"FailedEntryCount": 1, "Entries": [{"ErrorCode": "ThrottlingException"}]}));
    let [posted] = &team.events(&stack).await[..] else { panic!("not exactly one event") };

    bus.will_answer(200, json!({"FailedEntryCount": 0, "Entries": [{"EventId": "1"}]}));
    stack.pass(minutes(5));
    assert_eq!(stack.run_event_sender(json!({})).await, json!({"waiting": 0}));
    let tries = bus.requests();
    assert_eq!((tries.len(), team.calls().len()), (2, 0));
    for entry in tries.iter().map(|request| &request["Entries"][0]) {
        assert_eq!(
            [&entry["EventBusName"], &entry["Source"], &entry["DetailType"]],
            ["app", "postern", "user.created"]
        );
        assert_eq!(&entry["Detail"].as_str().unwrap().parse::<Value>().unwrap(), posted);
    }
}

#[tokio::test]
async fn a_sign_up_that_expires_is_told_of_as_deleted_and_one_that_is_kept_is_not() {
    let (stack, team) = listening(&[]).await;
    let (gone, _, unheard) = (stack.unverified().await, stack.member().await, stack.unverified().await);
    stack.twin(&[]).await.verify(&unheard).await.is(200);
    assert_eq!(types(&team.events(&stack).await), ["user.created", "user.created", "user.created", "user.verified"]);
    stack.pass(days(7) - seconds(1));
    stack.run_event_sender(json!({})).await;
    assert_eq!((team.events(&stack).await.len(), events::waiting(&stack.app).await.unwrap().len()), (0, 0));

    stack.pass(minutes(5));
    stack.run_event_sender(json!({})).await;
    let [event] = &team.calls()[..] else { panic!("not exactly one event") };
    assert_eq!([&event["type"], &event["data"]["email"]], ["user.deleted", &gone.email]);
    assert_eq!((event["timestamp"].as_str(), stack.items("event").len()), (Some("2030-01-08T12:00:00Z"), 0));
}
