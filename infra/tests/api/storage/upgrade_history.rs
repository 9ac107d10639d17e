//! As [`crate::storage::upgrade`], for what the console shows. Never change the fixture.

use postern_shared::flows::accounts::admin;
use postern_shared::model::Actor;

use crate::harness::*;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/history.json");

#[tokio::test]
#[ignore = "writes a new fixture"]
async fn record() {
    let stack = Stack::start().await;
    admin::index_addresses_if_few(&stack.operator()).await.unwrap();
    let (ann, _) = stack.member().await;
    for password in ["Wrong-pass-1", "Wrong-pass-2", PASSWORD] {
        stack.pass(seconds(1));
        stack.send(ann.logs_in(password)).await;
    }
    stack.pass(seconds(1));
    stack.deactivate(&ann).await;
    let fixture = json!({"now": stack.clock.now(), "email": ann.email, "accounts": stack.dump("accounts")});
    std::io::Write::write_all(&mut std::fs::File::create_new(FIXTURE).unwrap(), format!("{fixture:#}\n").as_bytes())
        .unwrap();
}

#[tokio::test]
async fn a_history_the_counts_and_the_index_of_addresses_open_whole() {
    let fixture: Value = serde_json::from_slice(&std::fs::read(FIXTURE).unwrap()).unwrap();
    let stack = Stack::start().await;
    stack.pass(fixture["now"].as_str().unwrap().parse::<postern_shared::Time>().unwrap() - stack.clock.now());
    fixture["accounts"].as_array().unwrap().iter().for_each(|item| stack.plant("accounts", item));

    let found = admin::search(&stack.operator(), &fixture["email"].as_str().unwrap()[..2], None, 10).await.unwrap();
    let ([ann], false) = (&found.page.items[..], found.awaits_index) else { panic!("not found by its start") };
    let store = &stack.app.store;
    let history = store.history(ann.id, None, 100).await.unwrap().items;
    let newest = Vec::from_iter(history[..3].iter().map(|entry| (entry.event.as_str(), entry.times)));
    assert_eq!(newest, [("user_updated", 1), ("logged_in", 1), ("login_failed", 2)]);
    assert_eq!(history[0].actor, Some(Actor::Operator("test".into())));
    assert_eq!(store.last_sign_ins([ann.id]).await.unwrap()[&ann.id], stack.clock.now() - seconds(1));
    let [today] = store.days(1).await.unwrap()[..] else { panic!() };
    assert_eq!((today.sign_ups, today.sign_ins), (1, 2));
}
