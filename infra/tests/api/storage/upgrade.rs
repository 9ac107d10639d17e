//! What a release has stored must open in every later one.
//!
//! Each file in `fixtures/stored` is a dump of both tables with each kind of item that an account has, and the
//! secrets that its user holds. Never change one. When the format changes, add another:
//! `cargo test -p postern-api-tests stored::record -- --ignored`.

use postern_shared::flows::accounts::Email;
use postern_shared::services::mail::suppression;

use crate::harness::*;

const FOLDER: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/fixtures/stored");
const VARIABLES: Variables = &[("COMPAT", "knox"), ("EMAIL_CODE_LOGIN", "true")];

#[tokio::test]
#[ignore = "writes a new fixture"]
async fn record() {
    let stack = Stack::with(VARIABLES).await;
    let (ann, tokens) = stack.member().await;
    let profile = json!({"phone": "+15551234567", "company_name": "Acme", "avatar": "https://example.com/a.png", "bio": "Hi", "gender": "F", "date_of_birth": "1990-01-31"});
    stack.send(patch("/auth/me", profile).bearer(&tokens.access)).await.is(200);
    stack
        .send(tokens.posts("/auth/change-password", json!({"current_password": PASSWORD, "new_password": PASSWORD})))
        .await
        .is(200);
    let opaque = stack.send(crate::compat::DIALECTS[3].logs_in(&ann)).await.at("/token");
    let (seed, recovery) = stack.add_totp(&tokens).await;
    let (device, _) = stack.add_passkey(&tokens).await;
    let passkey_login = device.signs_in(&stack).await.json();
    let reset = stack.reset_token(&ann).await;
    let pending = stack.unverified().await;
    suppression::add(&stack.app, Email::parse("bounced@example.com").unwrap(), "bounce").await.unwrap();
    stack.send(post("/auth/login", json!({})).from("127.0.0.9")).await;
    let fixture = json!({
        "now": stack.clock.now(), "email": ann.email, "pending": pending.email, "user": stack.send(tokens.me()).await.json["data"]["user"],
        "access": tokens.access, "refresh": tokens.refresh, "opaque": opaque, "seed": seed, "recovery": recovery[0], "reset": reset,
        "passkey_login": passkey_login, "accounts": stack.dump("accounts"), "counters": stack.dump("counters"),
    });
    let path = format!("{FOLDER}/{}.json", env!("CARGO_PKG_VERSION"));
    std::io::Write::write_all(&mut std::fs::File::create_new(path).unwrap(), format!("{fixture:#}\n").as_bytes())
        .unwrap();
}

#[tokio::test]
async fn every_released_format_opens_whole() {
    let files: Vec<_> = std::fs::read_dir(FOLDER).unwrap().map(|entry| entry.unwrap().path()).collect();
    assert!(!files.is_empty());
    for file in files {
        let fixture: Value = serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap();
        let text = |name: &str| fixture[name].as_str().unwrap().to_owned();
        let stack = Stack::with(VARIABLES).await;
        stack.pass(text("now").parse::<postern_shared::Time>().unwrap() - stack.clock.now());
        for table in ["accounts", "counters"] {
            fixture[table].as_array().unwrap().iter().for_each(|item| stack.plant(table, item));
        }
        for kind in [
            "user",
            "email",
            "username",
            "number",
            "sequence",
            "session",
            "code",
            "keys",
            "mail",
            "spent",
            "suppressed",
        ] {
            assert!(!stack.items(kind).is_empty(), "the fixture has no {kind}");
        }
        let [ann, pending] = ["email", "pending"].map(|name| Person { email: text(name), username: String::new() });
        let tokens = Tokens { access: text("access"), refresh: text("refresh") };

        stack.send(tokens.me()).await.has(200, json!({"data": {"user": fixture["user"]}}));
        stack.send(tokens.refreshes()).await.is(200);
        let repeated = stack.send(tokens.refreshes()).await.tokens();
        stack.send(repeated.refreshes()).await.is(200);
        stack.send(get("/api/v1/auth/me").bearer(&text("opaque"))).await.is(200);
        for code in [totp_code(&stack, &text("seed")), text("recovery")] {
            let challenge = stack.send(ann.logs_in(PASSWORD)).await.at("/data/challenge");
            stack.post("/auth/second-factor", json!({"challenge": challenge, "code": code})).await.is(200);
        }
        stack.post("/auth/passkeys/login/finish", fixture["passkey_login"].clone()).await.is(200);
        stack.verify(&pending).await.has(200, json!({"data": {"user": {"number": 2}}}));
        stack.reset(&text("reset"), NEW_PASSWORD).await.is(200);
        assert!(suppression::is_suppressed(&stack.app, &Email::parse("bounced@example.com").unwrap()).await.unwrap());
        assert_eq!(
            stack.send(post("/auth/login", json!({})).from("127.0.0.9")).await.header("x-ratelimit-remaining"),
            Some("8")
        );
        let newcomer = Person { email: "newcomer@example.com".into(), username: "newcomer".into() };
        stack.send(newcomer.signs_up()).await.is(201);
        stack.verify(&newcomer).await.has(200, json!({"data": {"user": {"number": 3}}}));
        stack.assert_markers_match_users();
    }
}

#[tokio::test]
async fn an_item_from_a_later_release_is_left_alone_and_is_not_a_wrong_password() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    let mut user = stack.items("user").remove(0);
    user["v"] = json!({"N": "2"});
    stack.plant("accounts", &user);
    stack.send(ann.logs_in(PASSWORD)).await.fails(500, "internal_error");
    assert_eq!(stack.items("user"), [user]);
}
