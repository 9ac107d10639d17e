//! Whether an address has an account stays a secret: always at login and reset, and everywhere
//! under `HIDE_ACCOUNTS`.

use crate::compat::DIALECTS;
use crate::harness::*;

/// All that a client sees, less what differs from one request to the next anyway.
fn view(reply: &Reply, person: &Person) -> String {
    let mut headers = reply.headers.clone();
    headers.remove("x-request-id");
    headers.remove("content-length");
    let mut body = reply.json.clone();
    for varying in ["/data/user_id", "/user/id"] {
        body.pointer_mut(varying).map(Value::take);
    }
    format!("{} {headers:?} {}", reply.status, body.to_string().replace(&person.email, "ADDRESS"))
}

/// Someone with no account, someone who has not verified, and someone who has.
async fn three_kinds(stack: &Stack) -> [Person; 3] {
    [Person::fresh(), stack.unverified().await, stack.member().await.0]
}

async fn assert_alike(stack: &Stack, times: usize, probes: impl Fn(&Person) -> Vec<Request>) {
    let seen = three_kinds(stack).await.map(async |person| {
        let mut views = Vec::new();
        for probe in std::iter::repeat_n(probes(&person), times).flatten() {
            views.push(view(&stack.send(probe).await, &person));
        }
        views
    });
    let seen = futures_util::future::join_all(seen).await;
    assert_eq!(seen[0], seen[1]);
    assert_eq!(seen[0], seen[2]);
}

#[tokio::test]
async fn login_and_forgot_password_never_tell() {
    let stack = Stack::with(&[("RATE_LIMITS", "failed-logins=8/hour"), ("EMAIL_CODE_LOGIN", "true")]).await;
    let probes = |person: &Person| {
        let code = post("/auth/email-code/verify", json!({"email": person.email, "code": "000000"}));
        vec![
            person.logs_in("WrongPass123"),
            person.asks("/auth/forgot-password"),
            person.asks("/auth/email-code"),
            code,
        ]
    };
    let mut calls = Vec::new();
    for person in three_kinds(&stack).await {
        stack.wire.heal();
        for probe in probes(&person) {
            stack.send(probe).await;
        }
        let mut operations = stack.wire.heal().0;
        operations.sort();
        calls.push(operations);
    }
    assert!(calls[0] == calls[1] && calls[0] == calls[2], "{calls:?}");
    assert_alike(&stack, 12, probes).await;
}

#[tokio::test]
async fn hidden_accounts_get_the_same_replies_however_often_one_asks() {
    let stack = Stack::with(&[("HIDE_ACCOUNTS", "true"), ("RATE_LIMITS", "failed-logins=3/hour")]).await;
    assert_alike(&stack, 7, |person| vec![person.verifies("000000"), person.asks("/auth/resend-code")]).await;
    assert_alike(&stack, 4, |person| {
        let (username, password) = (Person::fresh().username, "Probing12345");
        let by_name = post("/auth/login", json!({"email_or_username": username, "password": password}));
        let same_name = post("/auth/register", json!({"first_name": "A", "last_name": "B", "email": "probe@example.com", "username": username, "password": password}));
        vec![person.signs_up_with(json!({"username": username, "password": password})), person.logs_in(password), by_name, same_name]
    })
    .await;
}

#[tokio::test]
async fn hidden_addresses_all_run_out_of_wrong_codes_together() {
    let stack = Stack::with(&[("HIDE_ACCOUNTS", "true")]).await;
    let guessers = three_kinds(&stack).await.map(async |person| {
        for _ in 0..20 {
            stack.send(person.verifies("000000")).await.says(400, "Invalid verification code.");
        }
        stack.send(person.verifies("000000")).await.fails(400, "too_many_wrong_codes");
    });
    futures_util::future::join_all(guessers).await;
}

#[tokio::test]
async fn contracts_hide_accounts_too() {
    for (dialect, resend) in [(&DIALECTS[0], "resend-verification"), (&DIALECTS[3], "resend-verification-email")] {
        let stack = Stack::with(&[("HIDE_ACCOUNTS", "true"), ("COMPAT", dialect.name)]).await;
        assert_alike(&stack, 2, |person| {
            vec![person.asks(&format!("/api/v1/auth/{resend}")), dialect.signs_up(person)]
        })
        .await;
    }
}

#[tokio::test]
async fn the_owner_hears_of_a_repeated_sign_up_or_a_move_to_their_address() {
    let stack = Stack::with(&[("HIDE_ACCOUNTS", "true")]).await;
    let ((ann, _), (_, bob)) = (stack.member().await, stack.member().await);
    for request in [
        Person::fresh().signs_up_with(json!({"email": ann.email, "password": NEW_PASSWORD})),
        bob.changes_email(&ann.email),
    ] {
        let before = stack.mails(&ann.email).await.len();
        assert!(stack.send(request).await.status < 300);
        let mails = stack.mails(&ann.email).await;
        assert_eq!(
            (mails.len(), mails[0].subject.as_str(), &mails[0].token),
            (before + 1, "Postern: You already have an account", &None)
        );
    }
    stack.log_in(&ann).await;

    let pending = stack.unverified().await;
    stack.send(Person::fresh().signs_up_with(json!({"email": pending.email}))).await.is(201);
    assert_eq!(stack.mails(&pending.email).await.len(), 2);
    stack.verify(&pending).await.is(200);
}
