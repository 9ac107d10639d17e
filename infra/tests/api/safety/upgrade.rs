//! What release 0.2.0 issued works under the rules, and ends under them.
//!
//! That release recorded the fixture, by running `record` below. Never change the fixture.

use postern_shared::flows::identities::providers;

use super::*;
use crate::oauth::devices::{begin, enter, tv};
use crate::oauth::third_parties::third_party;

const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/in_flight.json");
const VARIABLES: Variables = &[("COMPAT", "knox"), ("RETURN_URLS", "https://app.example.com/")];

fn written(request: &Request) -> Value {
    json!({"method": request.method, "path": request.path, "headers": request.headers, "body": request.text()})
}

#[tokio::test]
#[ignore = "writes a new fixture"]
async fn record() {
    let stack = Stack::with(VARIABLES).await;
    let (acme, (ann, tokens)) = (stack.provider(Oidc).await, stack.member().await);
    let (own, other, tv) = (stack.client(|_| ()).await, third_party(&stack).await, tv(&stack, true).await);
    let (machine, mut browser) = (stack.machine(&["postern:admin"]).await, Browser::signed_in(&stack, &ann).await);
    let (device, passkey_id) = stack.add_passkey(&tokens).await;
    let (user_code, poll) = begin(&stack, &tv).await;
    enter(&mut browser, &user_code).await;
    browser.submit("device-consentallow", &[]).await.is(200);
    let (first_party, third) =
        (own.tokens(&stack, &mut browser, &[]).await, other.tokens(&stack, &mut browser, &[]).await);
    let secret = stack.send(tokens.confirms("/auth/totp/enroll")).await.at("/data/secret");

    let ((bob, bobs), (cy, cys)) = (stack.member().await, stack.member().await);
    let recovery = stack.add_totp(&bobs).await.1;
    let challenge = stack.send(bob.logs_in(PASSWORD)).await.at("/data/challenge");
    let with_two_factors = stack.second_factor(&bob, &recovery[0]).await.tokens();
    stack.send(cys.changes_email("moved@example.com")).await.is(200);
    let move_link = stack.link_token("moved@example.com").await;
    let unfinished = acme.sign_in(&stack, &Person::fresh(), json!({"given_name": null})).await;

    let requests = [
        ("access token", tokens.me()),
        ("refresh token", tokens.refreshes()),
        ("knox token", get("/api/v1/auth/me").bearer(&knox_token(&stack, &cy).await)),
        ("page cookie", browser.gets("/account/settings")),
        ("provider session", acme.sign_in(&stack, &ann, json!({})).await.tokens().me()),
        ("passkey session", stack.send(device.signs_in(&stack).await).await.tokens().me()),
        ("first party", first_party.opens("/auth/me")),
        ("third party", other.refreshes(&third, &[])),
        ("machine", stack.send(machine.asks_for_own_token(&[])).await.opens("/admin/users")),
        ("authorization code", own.redeems(&browser.open(&own.authorizes(&[])).await, &[])),
        ("device approval", poll),
        ("challenge", post("/auth/second-factor", json!({"challenge": challenge, "code": recovery[1]}))),
        ("two factors", with_two_factors.confirms("/auth/totp/recovery-codes")),
        ("change of email", post("/auth/confirm-email-change", json!({"token": move_link}))),
        ("unfinished sign-in", crate::providers::adds(&unfinished, json!({"first_name": "Di"}))),
        ("enrolment", tokens.posts("/auth/totp/confirm", json!({"code": totp_code(&stack, &secret)}))),
    ];
    let fixture = json!({
        "now": stack.clock.now(),
        "requests": Value::from_iter(requests.iter().map(|(name, request)| (*name, written(request)))),
        "removes_passkey": written(&tokens.confirms(&format!("/auth/passkeys/{passkey_id}/remove"))),
        "accounts": stack.dump("accounts"),
    });
    std::io::Write::write_all(&mut std::fs::File::create_new(FIXTURE).unwrap(), format!("{fixture:#}\n").as_bytes())
        .unwrap();
}

async fn restored() -> (Stack, &'static Value) {
    // Requests name their method and headers with static strings.
    let fixture: &Value = Box::leak(serde_json::from_slice(&std::fs::read(FIXTURE).unwrap()).unwrap());
    let stack = Stack::with(VARIABLES).await;
    stack.pass(fixture["now"].as_str().unwrap().parse::<postern_shared::Time>().unwrap() - stack.clock.now());
    fixture["accounts"].as_array().unwrap().iter().for_each(|item| stack.plant("accounts", item));
    (stack, fixture)
}

fn request(written: &'static Value) -> Request {
    let text = |value: &'static Value| value.as_str().unwrap();
    let bare = Request::new(text(&written["method"]), text(&written["path"])).body(text(&written["body"]));
    written["headers"]
        .as_array()
        .unwrap()
        .iter()
        .fold(bare, |request, pair| request.header(text(&pair[0]), text(&pair[1])))
}

#[tokio::test]
async fn every_session_token_and_unfinished_step_still_works() {
    let (stack, fixture) = restored().await;
    for (name, written) in fixture["requests"].as_object().unwrap() {
        let reply = stack.send(request(written)).await;
        assert_eq!(reply.status, 200, "{name}: {}", reply.text);
    }
}

#[tokio::test]
async fn they_end_with_their_passkey_and_their_provider() {
    let (stack, fixture) = restored().await;
    stack.send(request(&fixture["removes_passkey"])).await.is(200);
    providers::remove(&stack.operator(), "oidc").await.unwrap();
    stack.provider(Oidc).await;
    for (name, status) in
        [("passkey session", 401), ("provider session", 401), ("unfinished sign-in", 401), ("access token", 200)]
    {
        assert_eq!(stack.send(request(&fixture["requests"][name])).await.status, status, "{name}");
    }
}

#[tokio::test]
async fn a_session_whose_passkey_was_removed_before_the_upgrade_has_ended() {
    let (stack, fixture) = restored().await;
    for mut user in stack.items("user") {
        user["passkeys"] = json!({"L": []});
        stack.plant("accounts", &user);
    }
    stack.send(request(&fixture["requests"]["passkey session"])).await.is(401);
}
