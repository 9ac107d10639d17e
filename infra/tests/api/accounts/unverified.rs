//! Accounts whose address nobody has proved yet, and what proving it does to them.

use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::accounts::{Role, transfer};

use crate::compat::DIALECTS;
use crate::harness::wire::Fault;
use crate::harness::*;

/// Someone who came from another system, unverified and with the usual password.
async fn imported(stack: &Stack) -> Person {
    let (cx, person) = (stack.operator(), stack.unverified().await);
    let user = admin::find(&cx, &person.email).await.unwrap();
    admin::delete(&cx, &user).await.unwrap();
    let account = transfer::Account { expires_at: None, ..transfer::export(&cx, user.into_inner()).unwrap() };
    transfer::import(&cx, &account, 0).await.unwrap();
    person
}

#[tokio::test]
async fn an_unverified_account_is_pending_in_use_or_imported() {
    let stack = Stack::compat("camel").await;
    let (boss, tokens) = stack.member().await;
    stack.set(&boss, Changes { role: Some(Role::Admin), ..Changes::default() }).await;
    let (pending, used) = (stack.unverified().await, stack.unverified().await);
    stack.send(DIALECTS[1].logs_in(&used)).await.is(200);
    for (person, state) in
        [(pending, "pending"), (used, "in_use"), (imported(&stack).await, "imported"), (boss, "verified")]
    {
        let found = stack.send(get(&format!("/admin/users?email={}", person.email)).bearer(&tokens.access)).await;
        found.has(200, json!({"data": {"users": [{"email_state": state}]}}));
    }
}

#[tokio::test]
async fn a_sign_up_gets_no_session_unless_its_expiry_is_lifted() {
    let stack = Stack::compat("camel").await;
    let ann = stack.unverified().await;
    stack.wire.inject(|_, operation, body| {
        let writes_user = operation == "TransactWriteItems" && body.to_string().contains("user#");
        writes_user.then_some(Fault::ServerError)
    });
    stack.send(DIALECTS[1].logs_in(&ann)).await.is(503);
    stack.wire.heal();
    assert_eq!(stack.items("session").len(), 0);
}

#[tokio::test]
async fn an_operators_change_keeps_a_sign_up_from_expiring() {
    let stack = Stack::start().await;
    let ann = stack.unverified().await;
    stack.set(&ann, Changes { role: Some(Role::Owner), ..Changes::default() }).await;
    stack.pass(days(8));
    stack.send(ann.asks("/auth/resend-code")).await.is(200);
    stack.verify(&ann).await.has(200, json!({"data": {"user": {"role": "owner"}}}));
}

/// Asks for a new code, and spends its five guesses.
async fn guess_five_times(stack: &Stack, person: &Person) {
    stack.send(person.asks("/auth/resend-code")).await.is(200);
    for _ in 0..5 {
        stack.send(person.verifies("000000")).await.fails(400, "invalid_code");
    }
}

#[tokio::test]
async fn after_twenty_wrong_codes_only_the_link_verifies() {
    let stack = Stack::with(&[("RATE_LIMITS", "off"), ("EMAIL_CODE_LOGIN", "true")]).await;
    let ann = imported(&stack).await;
    for _ in 0..4 {
        stack.pass(days(7));
        guess_five_times(&stack, &ann).await;
    }
    stack.send(ann.verifies("000000")).await.fails(400, "too_many_wrong_codes").shows(400, "Use the link");
    stack.send(ann.asks("/auth/email-code")).await.is(200);
    let sign_in = json!({"email": ann.email, "code": stack.code(&ann.email).await});
    stack.post("/auth/email-code/verify", sign_in).await.fails(400, "too_many_wrong_codes");
    stack.send(ann.asks("/auth/resend-code")).await.is(200);
    stack.verify(&ann).await.fails(400, "too_many_wrong_codes");
    stack.post("/auth/verify-email", json!({"token": stack.link_token(&ann.email).await})).await.is(200);
}

#[tokio::test]
async fn wrong_codes_are_counted_across_accounts_for_thirty_days() {
    let (stack, me) = (Stack::compat("flask").await, Person::fresh());
    for _ in 0..4 {
        let stranger = stack.squat(&me).await;
        guess_five_times(&stack, &me).await;
        stack.leave(&stranger).await;
        stack.pass(hours(1));
    }
    stack.pass(days(30) - hours(4) - seconds(1));
    stack.send(me.signs_up()).await.is(201);
    stack.verify(&me).await.fails(400, "too_many_wrong_codes");
    stack.pass(seconds(1));
    stack.verify(&me).await.is(200);
}

const WAYS: [&str; 4] = ["code", "link", "operator", "sign-in code"];

async fn prove(stack: &Stack, person: &Person, way: &str) {
    let asks = if way == "sign-in code" { "/auth/email-code" } else { "/auth/resend-code" };
    stack.send(person.asks(asks)).await.is(200);
    let mail = stack.mail(&person.email).await;
    let request = match way {
        "code" => person.verifies(&mail.code.unwrap()),
        "link" => post("/auth/verify-email", json!({"token": mail.token})),
        "sign-in code" => post("/auth/email-code/verify", json!({"email": person.email, "code": mail.code})),
        _ => return stack.set(person, Changes { email_verified: Some(true), ..Changes::default() }).await,
    };
    stack.send(request).await.is(200);
}

async fn contest(stack: &Stack, person: &Person) {
    stack.send(person.signs_up_with(json!({"password": NEW_PASSWORD}))).await.fails(400, "email_taken");
}

#[tokio::test]
async fn however_an_address_is_proved_a_password_goes_if_someone_claimed_it_without_that_password() {
    let stack = Stack::with(&[("COMPAT", "camel"), ("EMAIL_CODE_LOGIN", "true")]).await;
    for (way, is_contested) in WAYS.into_iter().flat_map(|way| [(way, false), (way, true)]) {
        let in_use = Person::fresh();
        stack.send(DIALECTS[1].signs_up(&in_use)).await.is(201);
        for person in [stack.unverified().await, in_use, imported(&stack).await] {
            if is_contested {
                contest(&stack, &person).await;
            }
            prove(&stack, &person, way).await;
            let goes = is_contested || way == "sign-in code";
            let told = stack.mail(&person.email).await.subject.contains("Choose your password");
            let status = stack.send(person.logs_in(PASSWORD)).await.status;
            assert_eq!((status, told), (if goes { 401 } else { 200 }, goes), "by {way}, contested: {is_contested}");
        }
    }
    assert_eq!(stack.items("contest").len(), 0);
}

#[tokio::test]
async fn a_contest_outlives_the_account_that_held_the_address() {
    let stack = Stack::compat("flask").await;
    for by_expiry in [false, true] {
        let me = Person::fresh();
        if by_expiry {
            stack.send(me.signs_up()).await.is(201);
            contest(&stack, &me).await;
            stack.pass(days(7));
        } else {
            let first = stack.squat(&me).await;
            contest(&stack, &me).await;
            stack.leave(&first).await;
            stack.mails(&me.email).await;
            assert!(!json!(stack.dump("accounts")).to_string().contains(&me.email));
        }
        let stranger = stack.squat(&me).await;
        stack.verify(&me).await.has(200, json!({"data": {"user": {"has_password": false}}}));
        stack.assert_dead(&stranger).await;
    }
}

#[tokio::test]
async fn a_contest_belongs_to_the_address_and_not_to_the_account_that_moves() {
    let stack = Stack::compat("camel").await;
    let (mistyped, own) = (stack.unverified().await, Person::fresh());
    let moves = async |from: &Person, to: &Person| {
        let access = stack.send(DIALECTS[1].logs_in(from)).await.at("/data/accessToken");
        stack.send(Tokens { access, refresh: String::new() }.changes_email(&to.email)).await.is(200);
        stack.post("/auth/confirm-email-change", json!({"token": stack.link_token(&to.email).await})).await.is(200);
        stack.send(to.logs_in(PASSWORD)).await.status
    };
    contest(&stack, &mistyped).await;
    assert_eq!(moves(&mistyped, &own).await, 200);
    assert_eq!(moves(&own, &mistyped).await, 401);
}

#[tokio::test]
async fn a_reset_settles_a_contest() {
    let stack = Stack::start().await;
    let ann = stack.unverified().await;
    contest(&stack, &ann).await;
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    stack.send(stack.log_in(&ann).await.confirms("/auth/delete-account")).await.is(200);
    stack.send(ann.signs_up()).await.is(201);
    stack.verify(&ann).await.has(200, json!({"data": {"user": {"has_password": true}}}));
}

#[tokio::test]
async fn a_stranger_who_holds_my_address_cannot_end_my_reset_link() {
    let stack = Stack::compat("flask").await;
    for trick in ["a new password", "deletion", "a move"] {
        let (me, elsewhere) = (Person::fresh(), Person::fresh());
        let mut stranger = stack.squat(&me).await;
        let mine = stack.reset_token(&me).await;
        let change = json!({"current_password": STRANGERS_PASSWORD, "new_password": STRANGERS_PASSWORD, "password": STRANGERS_PASSWORD, "new_email": elsewhere.email});
        stack.send(stranger.posts("/auth/change-email", change.clone())).await.is(200);
        let moves = post("/auth/confirm-email-change", json!({"token": stack.link_token(&elsewhere.email).await}));
        match trick {
            "a new password" => {
                stack.send(stranger.posts("/api/auth/change-password", change)).await.is(200);
                stack.send(moves).await.fails(400, "invalid_link");
            }
            "deletion" => {
                stack.leave(&stranger).await;
                stranger = stack.squat(&me).await;
            }
            _ => {
                stack.send(moves).await.is(200);
                stranger = stack.squat(&me).await;
            }
        }
        assert_eq!(stack.reset(&mine, PASSWORD).await.status, 200, "after {trick}");
        stack.assert_dead(&stranger).await;

        // It works once, whoever takes the address later.
        stack.send(stack.log_in(&me).await.confirms("/auth/delete-account")).await.is(200);
        stack.squat(&me).await;
        stack.reset(&mine, PASSWORD).await.fails(400, "invalid_link");
    }
}

#[tokio::test]
async fn a_strangers_new_password_does_not_end_my_verification_code() {
    let (stack, me) = (Stack::compat("flask").await, Person::fresh());
    let stranger = stack.squat(&me).await;
    let code = stack.code(&me.email).await;
    let change = json!({"current_password": STRANGERS_PASSWORD, "new_password": NEW_PASSWORD});
    stack.send(stranger.posts("/auth/change-password", change)).await.is(200);
    stack.send(me.verifies(&code)).await.is(200);
}

#[tokio::test]
async fn a_reset_link_never_passes_to_or_from_another_account_that_is_verified() {
    let (stack, me) = (Stack::compat("flask").await, Person::fresh());
    let stranger = stack.squat(&me).await;
    let for_unverified = stack.reset_token(&me).await;
    stack.leave(&stranger).await;
    stack.send(me.signs_up()).await.is(201);
    let tokens = stack.verify(&me).await.tokens();
    stack.reset(&for_unverified, NEW_PASSWORD).await.fails(400, "invalid_link");

    let for_verified = stack.reset_token(&me).await;
    stack.send(tokens.confirms("/auth/delete-account")).await.is(200);
    stack.send(me.signs_up()).await.is(201);
    stack.reset(&for_verified, NEW_PASSWORD).await.fails(400, "invalid_link");
}

#[tokio::test]
async fn a_stranger_cannot_bring_a_passkey_to_an_address_that_i_have_claimed() {
    let (stack, me) = (Stack::compat("flask").await, Person::fresh());
    let squatter = stack.squat(&me).await;
    contest(&stack, &me).await;
    stack.leave(&squatter).await;
    stack.mails(&me.email).await;

    let (stranger, tokens) = stack.member().await;
    stack.add_passkey(&tokens).await;
    stack.send(tokens.changes_email(&me.email)).await.is(200);
    let mail = stack.mail(&me.email).await;
    assert!(mail.text.contains(&format!("account of {}", stranger.email)));
    stack.post("/auth/confirm-email-change", json!({"token": mail.token})).await.fails(400, "email_taken");
}

#[tokio::test]
async fn an_old_contest_starts_afresh_when_the_account_is_deleted() {
    let stack = Stack::compat("flask").await;
    let (boss, _) = stack.member().await;
    stack.set(&boss, Changes { role: Some(Role::Admin), ..Changes::default() }).await;
    for by_admin in [false, true] {
        let me = Person::fresh();
        stack.squat(&me).await;
        contest(&stack, &me).await;
        stack.pass(days(31));
        let login = stack.post("/api/auth/login", json!({"email": me.email, "password": STRANGERS_PASSWORD})).await;
        if by_admin {
            let path = format!("/admin/users/{}", login.json["user"]["id"]);
            stack.send(delete(&path).bearer(&stack.log_in(&boss).await.access)).await.is(200);
        } else {
            stack.leave(&Tokens { access: login.at("/access_token"), refresh: String::new() }).await;
        }
        stack.mails(&me.email).await;
        stack.squat(&me).await;
        stack.verify(&me).await.has(200, json!({"data": {"user": {"has_password": false}}}));
    }
}
