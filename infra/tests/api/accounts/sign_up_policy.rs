//! Who may make an account.

use crate::compat::DIALECTS;
use crate::harness::*;
use crate::pages::sign_up_form;
use crate::providers::Google;

/// The replies to `person` on each route that makes an account, under each contract.
async fn tries_every_way(stack: &Stack, settings: Variables<'_>, person: &Person) -> Vec<Reply> {
    let (google, closed) = (stack.provider(Google).await, stack.twin(settings).await);
    let mut replies = vec![closed.send(person.signs_up()).await, google.sign_in(&closed, person, json!({})).await];
    for dialect in &DIALECTS {
        let twin = stack.twin(&[settings, &[("COMPAT", dialect.name)]].concat()).await;
        replies.push(twin.send(dialect.signs_up(person)).await);
    }
    // A form that was shown before the door closed.
    let mut browser = Browser::new(stack);
    browser.open("/account/sign-up").await;
    replies.push(closed.send(browser.posts("sign-up", &sign_up_form(person, &person.email))).await);
    let mut browser = Browser::new(&closed);
    let callback = browser.is_approved(&google, google.says(person, json!({}))).await;
    replies.push(browser.open(&callback).await);
    replies
}

fn assert_nobody_joined(stack: &Stack) {
    for kind in ["user", "email", "sequence", "mail", "session"] {
        assert_eq!(stack.items(kind), Vec::<Value>::new());
    }
}

#[tokio::test]
async fn a_refused_sign_up_is_a_403_on_every_route() {
    for (setting, message) in
        [(("SIGN_UP", "invite"), "by invitation only"), (("ALLOWED_EMAIL_DOMAINS", "ample.com"), "at this domain")]
    {
        let stack = Stack::start().await;
        for reply in tries_every_way(&stack, &[setting], &Person::fresh()).await {
            reply.shows(403, message);
        }
        assert_nobody_joined(&stack);
    }
}

#[tokio::test]
async fn those_who_have_an_account_still_sign_in_and_are_offered_no_sign_up() {
    let open = Stack::start().await;
    let ((ann, _), stack) = (open.member().await, open.twin(&[("SIGN_UP", "invite")]).await);
    stack.log_in(&ann).await;
    stack.provider(Google).await.sign_in(&stack, &ann, json!({})).await.is(200);
    let mut browser = Browser::new(&stack);
    assert!(!browser.open("/account/sign-in").await.is(200).text.contains("Create an account"));
    assert!(!browser.open("/account/sign-up").await.shows(403, "by invitation").text.contains("<form"));
}

#[tokio::test]
async fn an_allowed_domain_is_matched_whole_and_is_no_stepping_stone_to_another() {
    let stack = Stack::with(&[("ALLOWED_EMAIL_DOMAINS", "@Example.com, café.fr"), ("COMPAT", "flask")]).await;
    for (email, status) in [("a@CAFÉ.fr", 201), ("a@mail.example.com", 403), ("a@example.com.evil.org", 403)] {
        stack.send(Person::fresh().signs_up_with(json!({"email": email}))).await.is(status);
    }
    let squatter = stack.squat(&Person::fresh()).await;
    let moves = |to| squatter.posts("/auth/change-email", json!({"new_email": to, "password": STRANGERS_PASSWORD}));
    stack.send(moves("me@evil.org")).await.has(400, json!({"errors": {"new_email": ["*"]}}));
    stack.send(moves("me@example.com")).await.is(200);
}

#[tokio::test]
async fn a_correction_that_is_refused_keeps_the_first_sign_up() {
    let (stack, ann) = (Stack::with(&[("ALLOWED_EMAIL_DOMAINS", "example.com")]).await, Person::fresh());
    let mut browser = Browser::new(&stack);
    browser.open("/account/sign-up").await;
    browser.submit("sign-up", &sign_up_form(&ann, &ann.email)).await;
    browser.follow("Change it").await;
    browser.submit("sign-up", &sign_up_form(&ann, "ann@example.org")).await.shows(403, "at this domain");
    stack.verify(&ann).await.is(200);
}

#[tokio::test]
async fn the_hook_is_asked_on_every_route_and_its_message_is_shown() {
    let (stack, team, ann) = (Stack::start().await, TeamServer::start().await, Person::fresh());
    team.answers(200, json!({"allow": false, "message": "Join the waiting list"}));
    let replies = tries_every_way(&stack, &team.as_setting("SIGN_UP_HOOK_URL"), &ann).await;
    let calls = team.calls();
    assert!(calls.len() == replies.len() && calls.iter().all(|call| call["data"]["email"] == ann.email));
    assert_eq!([&calls[0], &calls[1]].map(|call| &call["data"]["is_email_verified"]), [false, true]);
    assert!(!json!(calls).to_string().contains(PASSWORD));
    for reply in replies {
        reply.shows(403, "Join the waiting list");
    }
    assert_nobody_joined(&stack);
}

#[tokio::test]
async fn the_hook_gives_groups_and_metadata_and_nothing_else() {
    let (team, ann) = (TeamServer::start().await, Person::fresh());
    let stack = team.behind("SIGN_UP_HOOK_URL", &[]).await;
    team.answers(
        200,
        json!({"allow": true, "groups": ["beta"], "app_metadata": {"plan": "pro"}, "role": "admin", "grups": []}),
    );
    stack.send(ann.signs_up_with(json!({"user_metadata": {"coupon": "X"}}))).await.is(201);
    assert_eq!(logs("grups")[0]["kind"], "hook_field_ignored");
    assert_eq!(team.calls()[0]["data"]["user_metadata"]["coupon"], "X");
    let google = stack.provider(Google).await;
    for reply in [stack.verify(&ann).await, google.sign_in(&stack, &Person::fresh(), json!({})).await] {
        let token = claims(&reply.tokens().access);
        assert_eq!([&token["groups"][0], &token["app_metadata"]["plan"], &token["role"]], ["beta", "pro", "customer"]);
    }
    team.calls();
    google.sign_in(&stack, &ann, json!({})).await.is(200);
    assert_eq!(team.calls().len(), 0);
}

#[tokio::test]
async fn a_hook_that_fails_is_a_503_and_nothing_is_written() {
    let team = TeamServer::start().await;
    let stack = team.behind("SIGN_UP_HOOK_URL", &[]).await;
    let too_much = json!({"allow": true, "app_metadata": {"k": "v".repeat(1024)}}).to_string();
    for (status, body, cause) in [
        (0, "", "no answer in time"),
        (500, r#"{"allow": true}"#, "status 500"),
        (302, "", "status 302"),
        (200, "<html>", "not a JSON object"),
        (200, "[true]", "not a JSON object"),
        (204, "", "missing field `allow`"),
        (200, r#"{"allow": "false"}"#, "expected a boolean"),
        (200, r#"{"allow": true, "groups": ["a b"]}"#, "not a valid group name"),
        (200, &too_much, "may have at most 1024"),
    ] {
        team.answers(status, body);
        let reply = stack.send(Person::fresh().signs_up()).await.fails(503, "unavailable");
        let logged = logs(&reply.at("/request_id"))[0]["cause"].to_string();
        assert!(logged.contains(cause) && !logged.contains("hush"), "{logged}");
    }
    assert_nobody_joined(&stack);
}

#[tokio::test]
async fn what_the_hook_gave_a_stranger_does_not_pass_to_the_owner_who_comes_by_a_provider() {
    let team = TeamServer::start().await;
    let stack = team.behind("SIGN_UP_HOOK_URL", &[]).await;
    team.answers(200, json!({"allow": true, "groups": ["theirs"], "app_metadata": {"tenant": "theirs"}}));
    let ann = stack.unverified().await;
    team.answers(200, json!({"allow": true, "groups": ["own"]}));
    let token = claims(&stack.provider(Google).await.sign_in(&stack, &ann, json!({})).await.tokens().access);
    assert_eq!((&token["groups"], token.get("app_metadata")), (&json!(["own"]), None));
}

#[tokio::test]
async fn an_unproved_address_that_the_hook_allows_is_no_way_to_one_that_it_refuses() {
    let team = TeamServer::start().await;
    let stack = team.behind("SIGN_UP_HOOK_URL", &[("COMPAT", "flask")]).await;
    team.answers(200, json!({"allow": true}));
    let (squatter, (_, member)) = (stack.squat(&Person::fresh()).await, stack.member().await);
    team.answers(200, json!({"allow": false}));
    let moves = json!({"new_email": "me@example.org", "password": STRANGERS_PASSWORD});
    stack.send(squatter.posts("/auth/change-email", moves)).await.fails(403, "sign_up_refused");
    assert_eq!(stack.mails("me@example.org").await.len(), 0);
    stack.send(member.changes_email("me@example.org")).await.is(200);
}

#[tokio::test]
async fn the_form_stays_filled_in_while_the_hook_is_down() {
    let (team, ann) = (TeamServer::start().await, Person::fresh());
    let stack = team.behind("SIGN_UP_HOOK_URL", &[]).await;
    let mut browser = Browser::new(&stack);
    browser.open("/account/sign-up").await;
    team.answers(500, "");
    browser.submit("sign-up", &sign_up_form(&ann, &ann.email)).await.shows(503, &ann.username).shows(503, "try again");
    team.answers(200, json!({"allow": true}));
    browser.submit("sign-up", &sign_up_form(&ann, &ann.email)).await.shows(200, "Check your email");
}
