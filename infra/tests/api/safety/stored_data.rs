//! Rule 5: stored data has a size, and stays data.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use postern_shared::flows::accounts::{Email, Groups, admin};

use super::*;
use crate::admin::history::id_of;
use crate::oauth::third_parties::third_party;

/// As DynamoDB counts it, near enough: the names and values, with none of the JSON around them.
fn item_bytes(value: &Value) -> usize {
    match value {
        Value::Object(members) => members.iter().map(|(name, member)| name.len() + item_bytes(member)).sum(),
        Value::Array(items) => items.iter().map(item_bytes).sum(),
        Value::String(text) => text.len(),
        _ => 1,
    }
}

/// Rewrites the one user's first passkey as release 0.2.0 could have stored it, until the item is just short of full.
fn fill_the_item(stack: &Stack, pad: impl Fn(&mut Value, String)) {
    let mut user = stack.items("user").remove(0);
    let stored = user["passkeys"]["L"][0]["M"]["credential"]["S"].as_str().unwrap().to_owned();
    // A later write gives this a fraction of a second, which is what no longer fits.
    user["updated_at"]["S"] = json!("2030-01-01T12:00:00Z");
    let fits = |length: usize| {
        let mut credential: Value = stored.parse().unwrap();
        pad(&mut credential, BASE64.encode(vec![0; length]));
        let mut user = user.clone();
        user["passkeys"]["L"][0]["M"]["credential"]["S"] = json!(credential.to_string());
        let request = json!({"TableName": "postern-accounts", "Item": user});
        stack.database.engine.put_item(serde_json::from_value(request).unwrap()).is_ok()
    };
    let lengths = Vec::from_iter(250_000..310_000);
    assert!(fits(lengths[lengths.partition_point(|length| fits(*length)) - 1]));
    stack.pass(TimeDelta::nanoseconds(1));
}

#[tokio::test]
async fn an_account_that_fills_its_item_can_be_disabled_and_keeps_its_padded_passkey() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let (device, _) = stack.add_passkey(&tokens).await;
    fill_the_item(&stack, |credential, padding| {
        credential["cred"]["attestation"]["data"] = json!({"Basic": [padding]})
    });

    stack.deactivate(&ann).await;
    stack.assert_dead(&tokens).await;
    assert!(item_bytes(&stack.items("user")[0]) < 5000);
    stack.set(&ann, Changes { is_active: Some(true), ..Changes::default() }).await;
    stack.send(device.signs_in(&stack).await).await.is(200);
}

#[tokio::test]
async fn an_account_that_a_credential_id_fills_can_be_disabled_too() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    stack.add_passkey(&tokens).await;
    fill_the_item(&stack, |credential, padding| credential["cred"]["cred_id"] = json!(padding));
    stack.deactivate(&ann).await;
    stack.assert_dead(&tokens).await;
}

#[tokio::test]
async fn an_oversized_passkey_is_refused() {
    let stack = Stack::start().await;
    let (_, tokens) = stack.member().await;
    let mut device = Authenticator::with_credential_id_of(4000);
    stack.send(device.registers(&stack, &tokens).await).await.fails(401, "passkey_refused");
}

#[tokio::test]
async fn an_account_with_everything_at_its_maximum_takes_less_than_100_kb() {
    let stack = Stack::with(&[("RATE_LIMITS", "off")]).await;
    let (ann, tokens) = stack.member().await;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let wide = |count| "𝕏".repeat(count);
    let profile = json!({
        "first_name": wide(50), "last_name": wide(50), "company_name": wide(100), "gender": wide(100), "bio": wide(500),
        "avatar": format!("https://example.com/{}", "a".repeat(480)), "user_metadata": {"a": "x".repeat(16 * 1024 - 8)},
    });
    stack.send(patch("/auth/me", profile).bearer(&tokens.access)).await.is(200);
    let app_metadata = serde_json::from_value(json!({"a": "x".repeat(1016)})).unwrap();
    stack
        .set(&ann, Changes { groups: Groups::parse(["g".repeat(508)]).ok(), app_metadata, ..Changes::default() })
        .await;

    let acme = stack.provider(Oidc).await;
    for number in 0..10 {
        let email = format!("{}@{}example.org", "a".repeat(64), format!("{}.", "b".repeat(58)).repeat(3));
        let says = acme.says(&ann, json!({"sub": format!("{number:255}"), "email": Email::parse(&email).unwrap()}));
        stack.send(acme.links(&stack, &tokens, &says).await).await.is(200);
        let registers = Authenticator::with_credential_id_of(1800).registers(&stack, &tokens).await;
        let mut named = registers.json();
        named["name"] = json!(wide(50));
        stack.send(registers.body(named.to_string())).await.is(201);
    }
    let scopes = Vec::from_iter((0..30).map(|number| format!("{number:064}")));
    for _ in 0..20 {
        let app = third_party(&stack).await;
        stack.change(&app, |client| client.scopes.clone_from(&scopes)).await;
        for number in 0..3 {
            let resource = format!("https://example.com/{number:0480}");
            browser.open(&app.authorizes(&[("scope", &scopes.join(" ")), ("resource", &resource)])).await.is(200);
            browser.submit("consentallow", &[]).await.answered("code");
        }
    }
    stack.add_totp(&tokens).await;
    stack.send(tokens.changes_email("moved@example.com")).await.is(200);

    let bytes = item_bytes(&stack.items("user")[0]);
    assert!((60_000..100_000).contains(&bytes), "{bytes}");
    stack.deactivate(&ann).await;
}

#[tokio::test]
async fn a_metadata_key_that_serde_json_gives_a_meaning_stays_a_key() {
    const KEY: &str = "$serde_json::private::RawValue";
    let bus = Pool::start().await;
    let stack = Stack::with(&[("EVENT_BUS", "app"), ("AWS_ENDPOINT_URL_EVENTBRIDGE", &bus.url)]).await;
    let ann = Person::fresh();
    // Once the null is removed, the key comes first, which is where the parser looks for it.
    stack.send(ann.signs_up_with(json!({"user_metadata": {"gone": null, KEY: "not JSON"}}))).await.is(201);
    let written = json!({KEY: "not JSON"}).to_string();

    bus.will_answer(200, json!({"FailedEntryCount": 0, "Entries": [{"EventId": "1"}]}));
    stack.pass(minutes(5));
    stack.run_event_sender(json!({})).await;
    assert!(bus.requests()[0]["Entries"][0]["Detail"].as_str().unwrap().contains(&written));

    let nested = json!({"inner": {KEY: "[1]"}});
    let bob = Person::fresh();
    stack.send(bob.signs_up_with(json!({"user_metadata": nested}))).await.is(201);
    assert!(stack.verify(&bob).await.is(200).text.contains(&nested.to_string()));
}

#[tokio::test]
async fn one_damaged_record_stops_no_list_and_no_login() {
    let stack = Stack::start().await;
    let ((_, boss), (_, damaged), (bob, bobs)) =
        (crate::admin::api::admin(&stack).await, stack.member().await, stack.member().await);
    for (kind, field, owner) in [("user", "id", &damaged), ("session", "user_id", &bobs)] {
        let mut item = stack.items(kind).into_iter().find(|item| item[field]["S"] == json!(id_of(owner))).unwrap();
        item["created_at"] = json!({"S": "no time"});
        stack.plant("accounts", &item);
    }
    let listed = stack.send(get("/admin/users").bearer(&boss.access)).await.is(200);
    assert_eq!(listed.json["data"]["users"].as_array().unwrap().len(), 2);
    assert_eq!(admin::search(&stack.operator(), "ann", None, 10).await.unwrap().page.items.len(), 2);
    stack.log_in(&bob).await;
}
