//! What imported users bring beside their passwords.

use postern_shared::Error;
use postern_shared::flows::accounts::transfer::{self, Account};
use postern_shared::flows::accounts::{Email, Metadata, admin};

use crate::harness::*;

/// Of `hunter2`.
const HASH: &str = "$2b$04$uaqAoGk64ih6jjxh8tiUB.PoAmx4LGA.TLWjTB/RQCpJHdJ0BaNae";

pub fn account(person: &Person) -> Account {
    let blank = Account::new(Email::parse(&person.email).unwrap());
    Account { email_verified: true, password_hash: Some(HASH.into()), ..blank }
}

pub async fn import(stack: &Stack, account: &Account) {
    let number = stack.app.store.draw_numbers(1).await.unwrap();
    transfer::import(&stack.operator(), account, number).await.unwrap();
}

fn metadata(object: &Value) -> Metadata {
    serde_json::from_value(object.clone()).unwrap()
}

#[tokio::test]
async fn only_the_teams_metadata_is_in_the_token_and_the_largest_leaves_it_under_4_kb() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (teams, own) = (json!({"plan": "x".repeat(1013)}), json!({"": [1e300, null, {"theme": "dark"}]}));
    let mut account = Account { app_metadata: metadata(&teams), user_metadata: metadata(&own), ..account(&ann) };
    account.external_id = Some("x".repeat(255));
    import(&stack, &account).await;
    let tokens = stack.send(ann.logs_in("hunter2")).await.tokens();
    assert_eq!(
        [&claims(&tokens.access)["app_metadata"], &claims(&tokens.access)["user_metadata"]],
        [&teams, &Value::Null]
    );
    assert!(tokens.access.len() < 4096 && claims(&tokens.refresh)["app_metadata"].is_null());

    stack.send(patch("/auth/me", json!({"bio": "Hi", "app_metadata": {"plan": "gold"}})).bearer(&tokens.access)).await;
    let user = &stack.send(tokens.me()).await.json["data"]["user"];
    assert_eq!([&user["app_metadata"], &user["user_metadata"]], [&teams, &own]);

    account.app_metadata = metadata(&json!({"plan": "x".repeat(1014)}));
    let refusal = transfer::preview(&stack.operator(), &account).await.unwrap_err();
    assert_eq!(refusal.to_string(), "app_metadata has 1025 bytes, and may have at most 1024");
}

#[tokio::test]
async fn empty_metadata_takes_no_room() {
    let stack = Stack::start().await;
    let (_, tokens) = stack.member().await;
    assert!(!format!("{} {}", claims(&tokens.access), stack.items("user")[0]).contains("metadata"));
}

#[tokio::test]
async fn an_external_id_is_in_the_token_finds_its_one_user_and_goes_with_them() {
    let (stack, ann, bob) = (Stack::start().await, Person::fresh(), Person::fresh());
    let with_id = |person| Account { external_id: Some("auth0|a b".into()), ..account(person) };
    let (_, boss) = crate::admin::api::admin(&stack).await;
    for by_admin in [true, false] {
        import(&stack, &with_id(&ann)).await;
        assert_eq!(transfer::import(&stack.operator(), &with_id(&bob), 99).await, Err(Error::IdTaken));
        let tokens = stack.send(ann.logs_in("hunter2")).await.tokens();
        assert_eq!(claims(&tokens.access)["external_id"], "auth0|a b");
        for (query, found) in
            [("auth0%7Ca+b", json!(ann.email)), ("AUTH0%7Ca+b", Value::Null), ("auth0%7Ca+b&username=x", Value::Null)]
        {
            let reply =
                stack.send(get(&format!("/admin/users?external_id={query}")).bearer(&boss.access)).await.is(200);
            assert_eq!(reply.json["data"]["users"][0]["email"], found);
        }
        assert_eq!(admin::find(&stack.operator(), "auth0|a b").await.unwrap().email.as_str(), ann.email);
        let deletion = match by_admin {
            true => delete("/admin/users/auth0%7Ca%20b").bearer(&boss.access),
            false => tokens.posts("/auth/delete-account", json!({"password": "hunter2"})),
        };
        stack.send(deletion).await.is(200);
        assert!(stack.items("external").is_empty());
    }
    assert!(claims(&boss.access).get("external_id").is_none());
}

#[tokio::test]
async fn the_first_releases_imports_can_be_indexed_even_if_two_share_an_id() {
    let stack = Stack::start().await;
    let (cx, people) = (stack.operator(), [stack.member().await, stack.member().await]);
    for mut item in stack.items("user") {
        item["external_id"] = json!({"S": "old"});
        stack.plant("accounts", &item);
    }
    let index =
        async |who: usize| transfer::index_external_id(&cx, &admin::find(&cx, &people[who].0.email).await?).await;
    assert_eq!([index(0).await, index(0).await, index(1).await], [Ok(true), Ok(false), Err(Error::IdTaken)]);
    stack.send(people[1].1.confirms("/auth/delete-account")).await.is(200);
    assert_eq!(admin::find(&cx, "external_id:old").await.unwrap().email.as_str(), people[0].0.email);
}

#[tokio::test]
async fn a_user_with_no_password_gets_the_usual_refusal_and_a_few_links_that_nobody_can_use_up() {
    let (stack, ann, blocked) = (Stack::start().await, Person::fresh(), Person::fresh());
    import(&stack, &Account { password_hash: None, ..account(&ann) }).await;
    import(&stack, &Account { password_hash: None, is_active: false, ..account(&blocked) }).await;
    let usual = stack.send(Person::fresh().logs_in(PASSWORD)).await.text;
    for person in [&ann, &ann, &ann, &ann, &ann, &blocked] {
        assert_eq!(stack.send(person.logs_in(PASSWORD)).await.is(401).text, usual);
    }
    assert_eq!([stack.mails(&ann.email).await.len(), stack.mails(&blocked.email).await.len()], [3, 0]);
    let offered = stack.link_token(&ann.email).await;
    assert_ne!(stack.reset_token(&ann).await, offered);
    stack.reset(&offered, PASSWORD).await.is(200);
    stack.log_in(&ann).await;
}

#[tokio::test]
async fn an_unverified_sign_up_with_the_address_is_not_the_user_already_present() {
    let stack = Stack::compat("flask").await;
    let (pending, squatted, cx) = (stack.unverified().await, Person::fresh(), stack.operator());
    stack.squat(&squatted).await;
    for (person, number) in [(&pending, None), (&pending, Some(1)), (&squatted, None), (&squatted, Some(2))] {
        let row = Account { number, ..account(person) };
        for refusal in [transfer::preview(&cx, &row).await, transfer::import(&cx, &row, 9).await] {
            assert!(refusal.unwrap_err().to_string().contains("an unverified sign-up has"));
        }
    }
    let row = Account { email_verified: false, ..account(&Person::fresh()) };
    import(&stack, &row).await;
    assert_eq!(transfer::import(&cx, &row, 9).await, Ok(transfer::ImportOutcome::AlreadyHere));
}
