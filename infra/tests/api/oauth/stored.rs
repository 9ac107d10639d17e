//! As [`crate::storage::upgrade`], for what providers and clients leave in the table. Never change the fixture.

use super::third_parties::third_party;
use super::*;
use crate::providers::Github;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/federation.json");

#[tokio::test]
#[ignore = "writes a new fixture"]
async fn record() {
    let stack = Stack::start().await;
    let (github, (ann, _), mut browser) = (stack.provider(Github).await, stack.member().await, Browser::new(&stack));
    let callback = browser.is_approved(&github, github.says(&ann, json!({}))).await;
    browser.open(&callback).await;
    let app = third_party(&stack).await;
    let tokens = app.tokens(&stack, &mut browser, &[("scope", "openid email")]).await;
    let fixture = json!({
        "now": stack.clock.now(), "email": ann.email, "client_id": app.id, "client_secret": app.secret,
        "refresh_token": tokens.at("/refresh_token"), "accounts": stack.dump("accounts"),
    });
    std::io::Write::write_all(&mut std::fs::File::create_new(FIXTURE).unwrap(), format!("{fixture:#}\n").as_bytes())
        .unwrap();
}

#[tokio::test]
async fn a_provider_an_identity_a_client_and_a_consent_open_whole() {
    let fixture: Value = serde_json::from_slice(&std::fs::read(FIXTURE).unwrap()).unwrap();
    let text = |name: &str| fixture[name].as_str().unwrap().to_owned();
    let stack = Stack::start().await;
    stack.pass(text("now").parse::<postern_shared::Time>().unwrap() - stack.clock.now());
    fixture["accounts"].as_array().unwrap().iter().for_each(|item| stack.plant("accounts", item));

    let app = Client { id: text("client_id"), secret: Some(text("client_secret")) };
    let refresh = app.posts("token", &[("grant_type", "refresh_token"), ("refresh_token", &text("refresh_token"))]);
    let tokens = stack.send(refresh).await.has(200, json!({"scope": "openid email"}));
    stack.send(tokens.opens("/oauth2/userinfo")).await.has(200, json!({"email": text("email")}));

    let mut browser = Browser::signed_in(&stack, &Person { email: text("email"), username: String::new() }).await;
    browser.open("/account/settings").await.shows(200, "Linked as");
    browser.open(&app.authorizes(&[("prompt", "none")])).await.answered("code");
    assert!(browser.open("/auth/providers/github/start").await.header("location").unwrap().contains("client_id="));
    assert_eq!(stack.items("identity").len(), 1);
    stack.assert_markers_match_users();
}
