//! What the tables and the log hold after a full run.

use crate::compat::DIALECTS;
use crate::harness::*;

/// Whether the secret stands there on its own. Six digits can be part of any long number.
fn holds(text: &str, secret: &str) -> bool {
    let is_part = |c: Option<char>| secret.len() < 8 && c.is_some_and(char::is_alphanumeric);
    text.match_indices(secret)
        .any(|(at, _)| !is_part(text[..at].chars().next_back()) && !is_part(text[at + secret.len()..].chars().next()))
}

#[tokio::test]
async fn neither_the_tables_nor_the_log_hold_a_password_code_or_token() {
    let stack = Stack::with(&[("COMPAT", "knox"), ("EMAIL_CODE_LOGIN", "true")]).await;
    let mut secrets: Vec<String> = [PASSWORD, NEW_PASSWORD, "Mistyped-123", ROOT_SECRET].map(String::from).into();
    let mut tables = String::new();
    // Before the mailer runs, so that the outbox is in the dump.
    let mut look = || tables += &json!([stack.dump("accounts"), stack.dump("counters")]).to_string();

    let (ann, moved) = (Person::fresh(), Person::fresh());
    stack.send(DIALECTS[3].signs_up(&ann)).await.is(201);
    look();
    let link = stack.mail(&ann.email).await.link.unwrap();
    stack.send(get(link.strip_prefix(SITE_URL).unwrap())).await.is(200);
    secrets.push(stack.send(DIALECTS[3].logs_in(&ann)).await.at("/token"));
    stack.send(ann.logs_in("Mistyped-123")).await.is(401);
    stack.post("/auth/login", json!({"email_or_username": "Mistyped-123", "password": "x"})).await.is(401);
    stack.send(Request::new("POST", "/auth/login").body(r#"{"password": "Mistyped-123"#)).await.is(400);
    let first = stack.log_in(&ann).await;
    let second = stack.send(first.refreshes()).await.tokens();
    let (seed, recovery) = stack.add_totp(&second).await;
    let challenge = stack.send(ann.logs_in(PASSWORD)).await.at("/data/challenge");
    stack.post("/auth/second-factor", json!({"challenge": challenge, "code": recovery[0]})).await.is(200);
    stack.send(ann.asks("/auth/email-code")).await.is(200);
    stack.send(second.changes_email(&moved.email)).await.is(200);
    stack.send(ann.asks("/auth/forgot-password")).await.is(200);
    look();
    let reset = stack.link_token(&ann.email).await;
    stack.send(get(&format!("/account/reset?token={reset}"))).await.is(200);
    stack.reset(&reset, NEW_PASSWORD).await.is(200);
    look();

    secrets.extend([first.access, first.refresh, second.access, second.refresh, seed, challenge]);
    secrets.extend(recovery.iter().flat_map(|code| [code.clone(), code.replace('-', "")]));
    secrets.extend(stack.pump.inbox.mails(None).into_iter().flat_map(|mail| [mail.code, mail.token]).flatten());
    assert_eq!(secrets.len(), 36);
    let log = json!(logs("")).to_string();
    assert!(holds(&tables, &ann.email) && log.contains("password_reset") && !tables.contains("pkcs8"));
    for secret in secrets {
        assert!(!holds(&tables, &secret) && !holds(&log, &secret), "{secret} is kept");
    }
}

#[tokio::test]
async fn each_request_logs_one_line_and_a_failure_logs_its_cause_without_sending_it() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let lines = |reply: &Reply| logs(reply.header("x-request-id").unwrap());
    let [event, request] = &lines(&stack.send(ann.logs_in(PASSWORD)).await)[..] else { panic!("not two lines") };
    let user = &claims(&tokens.access)["sub"];
    assert_eq!(json!([event["kind"], event["event"], event["user_id"]]), json!(["security", "logged_in", user]));
    assert_eq!(json!([request["route"], request["status"], request["user_id"]]), json!(["/auth/login", 200, user]));
    assert!(request["duration_ms"].is_number());

    stack.wire.fail_all(wire::Fault::ServerError);
    let failed = stack.send(ann.logs_in(PASSWORD)).await.is(503);
    assert_eq!(lines(&failed)[0]["cause"], "DynamoDB: InternalServerError: injected");
    assert!(!failed.text.contains("DynamoDB") && failed.at("/request_id") == failed.header("x-request-id").unwrap());
}

#[tokio::test]
async fn a_session_that_comes_with_a_sign_up_a_verification_or_a_reset_is_logged_as_a_sign_in() {
    let (stack, ann) = (Stack::compat("flask").await, Person::fresh());
    let id = stack.squat(&ann).await.access;
    stack.verify(&ann).await.is(200);
    let mut browser = Browser::new(&stack);
    browser.open(&format!("/account/reset?token={}", stack.reset_token(&ann).await)).await;
    browser.submit("reset", &[("new_password", NEW_PASSWORD)]).await.shows(200, "Your account");
    let sign_ins = logs(claims(&id)["sub"].as_str().unwrap()).into_iter().filter(|line| line["event"] == "logged_in");
    assert_eq!(Vec::from_iter(sign_ins.map(|line| line["detail"].clone())), ["sign-up", "verification", "mailed link"]);
}
