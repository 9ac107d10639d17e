//! As [`crate::storage::upgrade`], for what a team's own set-up leaves in the table. Never change the fixture.

use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::accounts::{Email, Groups};
use postern_shared::services::mail::outbox;
use postern_shared::services::mail::templates::Checked;

use crate::harness::*;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/customising.json");

#[tokio::test]
#[ignore = "writes a new fixture"]
async fn record() {
    let stack = TeamServer::start().await.behind("WEBHOOK_URL", &[]).await;
    let files = [("invitation.subject".into(), "Join us".into())].into();
    Checked::new(&stack.app.settings.brand, files).unwrap().store(&stack.app).await.unwrap();
    let details = Changes { groups: Groups::parse(["staff"]).ok(), ..Changes::default() };
    admin::invite(&stack.operator(), Email::parse("invited@example.com").unwrap(), &details).await.unwrap();
    stack.pass(seconds(1));
    stack.send(Person::fresh().signs_up_with(json!({"email": "pending@example.com"}))).await.is(201);
    let fixture = json!({"now": stack.clock.now(), "accounts": stack.dump("accounts")});
    std::io::Write::write_all(&mut std::fs::File::create_new(FIXTURE).unwrap(), format!("{fixture:#}\n").as_bytes())
        .unwrap();
}

#[tokio::test]
async fn an_invitation_a_template_and_events_open_whole() {
    let fixture: Value = serde_json::from_slice(&std::fs::read(FIXTURE).unwrap()).unwrap();
    let team = TeamServer::start().await;
    let stack = team.behind("WEBHOOK_URL", &[]).await;
    stack.pass(fixture["now"].as_str().unwrap().parse::<postern_shared::Time>().unwrap() - stack.clock.now());
    fixture["accounts"].as_array().unwrap().iter().for_each(|item| stack.plant("accounts", item));
    let states = team.events(&stack).await.into_iter().map(|event| event["data"]["email_state"].clone());
    assert_eq!(Vec::from_iter(states), ["invited", "pending"]);

    outbox::sweep(&stack.app, &*stack.pump.inbox, TimeDelta::zero()).await.unwrap();
    let mail = stack.mail("invited@example.com").await;
    assert_eq!(mail.subject, "Join us");
    stack.reset(&mail.token.unwrap(), PASSWORD).await.is(200);
    let tokens = stack.log_in(&Person { email: mail.to.to_string(), username: String::new() }).await;
    assert_eq!(claims(&tokens.access)["groups"], json!(["staff"]));

    team.events(&stack).await;
    stack.pass(days(8));
    let [expiry] = &team.events(&stack).await[..] else { panic!("not exactly one event") };
    assert_eq!([&expiry["type"], &expiry["data"]["email"]], ["user.deleted", "pending@example.com"]);
}
