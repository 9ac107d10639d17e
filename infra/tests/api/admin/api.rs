//! The admin API.

use postern_functions::{Function, catalogue};
use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::Changes;

use crate::harness::*;

async fn with_role(stack: &Stack, person: &Person, role: Role) {
    stack.set(person, Changes { role: Some(role), ..Changes::default() }).await;
}

pub async fn admin(stack: &Stack) -> (Person, Tokens) {
    let (person, _) = stack.member().await;
    with_role(stack, &person, Role::Admin).await;
    let tokens = stack.log_in(&person).await;
    (person, tokens)
}

#[tokio::test]
async fn customers_and_demoted_admins_get_403_on_every_route() {
    let stack = Stack::start().await;
    let ((_, customer), (boss, demoted)) = (stack.member().await, admin(&stack).await);
    with_role(&stack, &boss, Role::Owner).await;
    assert_eq!(claims(&demoted.access)["role"], "admin");
    for route in catalogue::routes().map(|route| route.endpoint).filter(|endpoint| endpoint.function == Function::Admin)
    {
        let request = Request::new(route.method, &route.path.replace("{id}", "1")).body(r#"{"role": "admin"}"#);
        stack.send(request.clone()).await.fails(401, "token_missing");
        for tokens in [&customer, &demoted] {
            stack.send(request.clone().bearer(&tokens.access)).await.fails(403, "forbidden");
        }
    }
}

#[tokio::test]
async fn users_are_paged_without_a_scan_and_found_by_name() {
    let stack = Stack::start().await;
    let (boss, tokens) = admin(&stack).await;
    let mut emails = vec![boss.email.clone()];
    for _ in 0..4 {
        emails.push(stack.unverified().await.email);
    }
    let list = async |query: &str| stack.send(get(&format!("/admin/users?{query}")).bearer(&tokens.access)).await;
    let (mut seen, mut cursor) = (Vec::new(), Some(String::new()));
    stack.wire.inject(|_, operation, body| {
        assert!(operation != "Scan" && (operation != "Query" || body["Limit"] == 2));
        None
    });
    while let Some(at) = cursor {
        let page = list(&format!("limit=2&cursor={at}")).await.is(200).json["data"].take();
        seen.extend(page["users"].as_array().unwrap().iter().map(|user| user["email"].as_str().unwrap().to_owned()));
        cursor = page["next_cursor"].as_str().map(str::to_owned);
    }
    seen.sort();
    emails.sort();
    assert_eq!(seen, emails);

    for query in [format!("email={}", boss.email.to_uppercase()), format!("username={}", boss.username)] {
        let found = list(&query).await.has(200, json!({"data": {"users": [{"email": boss.email}]}}));
        assert!(!found.text.contains("argon2"));
    }
    list(&format!("email={}&username=other", boss.email)).await.has(200, json!({"data": {"users": []}}));
    for bad in ["limit=0", "limit=101", "cursor=junk", "email=junk"] {
        list(bad).await.fails(400, "validation_failed");
    }
}

#[tokio::test]
async fn a_change_is_logged_with_its_author_and_shows_in_the_next_refresh() {
    let stack = Stack::start().await;
    let ((_, boss), (_, ann)) = (admin(&stack).await, stack.member().await);
    let id = claims(&ann.access)["sub"].as_str().unwrap().to_owned();
    let change = async |body| stack.send(patch(&format!("/admin/users/{id}"), body).bearer(&boss.access)).await;
    change(json!({"role": "owner", "is_verified": true})).await.is(200);
    let refreshed =
        stack.send(ann.refreshes()).await.has(200, json!({"data": {"user": {"role": "owner", "is_verified": true}}}));
    assert_eq!(claims(&refreshed.tokens().access)["role"], "owner");
    let event = logs(&id).into_iter().find(|line| line["event"] == "user_updated").unwrap();
    assert_eq!(
        (&event["actor"], &event["detail"]),
        (&claims(&boss.access)["sub"], &json!("role=owner is_verified=true"))
    );

    for bad in [json!({"role": "king"}), json!({"is_active": "no"}), json!({"email": "x@example.com"})] {
        change(bad).await.fails(400, "validation_failed");
    }
    stack.send(get("/admin/users/2").bearer(&boss.access)).await.has(200, json!({"data": {"user": {"id": id}}}));
    stack.send(get("/admin/users/99").bearer(&boss.access)).await.fails(404, "not_found");
}

#[tokio::test]
async fn an_admin_ends_a_users_sessions_or_account() {
    let stack = Stack::start().await;
    let ((_, boss), (ann, tokens)) = (admin(&stack).await, stack.member().await);
    stack.send(boss.posts("/admin/users/2/logout-all", json!({}))).await.is(200);
    stack.assert_dead(&tokens).await;
    stack.log_in(&ann).await;
    stack.send(delete("/admin/users/2").bearer(&boss.access)).await.is(200);
    stack.send(ann.logs_in(PASSWORD)).await.is(401);
    stack.assert_alive(&boss).await;
}

#[tokio::test]
async fn an_admin_removes_a_users_factors_and_the_user_is_told() {
    let stack = Stack::start().await;
    let ((_, boss), (ann, tokens)) = (admin(&stack).await, stack.member().await);
    let (device, _) = stack.add_passkey(&tokens).await;
    stack.add_totp(&tokens).await;
    let change = async |body| stack.send(patch("/admin/users/2", body).bearer(&boss.access)).await;
    change(json!({"remove_totp": false})).await.has(200, json!({"data": {"user": {"has_totp": true}}}));
    change(json!({"remove_totp": true})).await.has(200, json!({"data": {"user": {"has_totp": false}}}));
    assert!(stack.mail(&ann.email).await.subject.ends_with("is off"));
    stack.log_in(&ann).await;
    stack.send(device.signs_in(&stack).await).await.is(200);

    change(json!({"remove_passkeys": true})).await.is(200);
    assert!(stack.mail(&ann.email).await.subject.contains("passkey was removed"));
    stack.send(device.signs_in(&stack).await).await.is(401);
}

#[tokio::test]
async fn an_admin_creates_a_user_where_sign_up_is_closed_and_sends_them_a_reset() {
    let open = Stack::start().await;
    let ((_, boss), ann, stack) = (admin(&open).await, Person::fresh(), open.twin(&[("SIGN_UP", "invite")]).await);
    let creates =
        |password| boss.posts("/admin/users", json!({"email": ann.email, "password": password, "groups": ["staff"]}));
    stack.send(creates("short")).await.has(400, json!({"errors": {"password": ["*"]}}));
    let id = stack.send(creates(PASSWORD)).await.is(201).at("/data/user/id");
    stack.send(creates(PASSWORD)).await.fails(400, "email_taken");
    assert_eq!(claims(&stack.log_in(&ann).await.access)["groups"], json!(["staff"]));
    assert_eq!(stack.mails(&ann.email).await.len(), 0);

    stack.send(boss.posts(&format!("/admin/users/{id}/send-reset"), json!({}))).await.is(200);
    stack.reset(&stack.link_token(&ann.email).await, NEW_PASSWORD).await.is(200);
    stack.send(ann.logs_in(NEW_PASSWORD)).await.is(200);
}
