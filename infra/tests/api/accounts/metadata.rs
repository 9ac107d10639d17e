//! Groups and metadata.

use postern_functions::workers::authorizer;

use crate::admin::api::admin;
use crate::harness::*;

/// A member, and a way for an admin to change them.
async fn managed(stack: &Stack) -> (Tokens, impl AsyncFn(Value) -> Reply) {
    let ((_, boss), (_, tokens)) = (admin(stack).await, stack.member().await);
    let path = format!("/admin/users/{}", claims(&tokens.access)["sub"].as_str().unwrap());
    (tokens, async move |changes| stack.send(patch(&path, changes).bearer(&boss.access)).await)
}

#[tokio::test]
async fn the_teams_part_reaches_the_authorizer_at_once_and_the_token_at_its_refresh() {
    let stack = Stack::start().await;
    let (tokens, change) = managed(&stack).await;
    let set = json!({"groups": ["staff", "beta"], "app_metadata": {"plan": "pro"}});
    change(json!({"groups": ["staff", " beta", "staff"], "app_metadata": {"plan": "pro"}}))
        .await
        .has(200, json!({"data": {"user": set}}));

    let event = json!({"authorizationToken": format!("Bearer {}", tokens.access), "methodArn": "arn/prod/GET/"});
    let context = authorizer::handle(&stack.app, "request", &event).await.unwrap()["context"].take();
    assert_eq!([&context["groups"], &context["app_metadata"]], ["staff,beta", r#"{"plan":"pro"}"#]);
    let token = claims(&stack.send(tokens.refreshes()).await.tokens().access);
    assert_eq!([&token["groups"], &token["app_metadata"]], [&set["groups"], &set["app_metadata"]]);
}

#[tokio::test]
async fn a_change_replaces_the_keys_that_it_names_and_empty_ones_take_no_room() {
    let stack = Stack::start().await;
    let (tokens, change) = managed(&stack).await;
    change(json!({"groups": ["a"], "app_metadata": {"plan": "pro", "limits": {"seats": 3}, "old": 1}})).await.is(200);
    let user = change(json!({"app_metadata": {"limits": {"disk": 5}, "old": null}})).await.json["data"]["user"].take();
    assert_eq!(
        [&user["groups"], &user["app_metadata"]],
        [&json!(["a"]), &json!({"plan": "pro", "limits": {"disk": 5}})]
    );

    change(json!({"groups": [], "app_metadata": {"plan": null, "limits": null}})).await.is(200);
    let token = claims(&stack.send(tokens.refreshes()).await.tokens().access);
    for holder in stack.items("user").iter().chain([&token]) {
        assert_eq!((holder.get("groups"), holder.get("app_metadata")), (None, None));
    }
}

#[tokio::test]
async fn what_would_not_fit_a_token_is_refused_whole() {
    let stack = Stack::start().await;
    let (tokens, change) = managed(&stack).await;
    let fullest = json!({"groups": ["g".repeat(508)], "app_metadata": {"k": "v".repeat(1016)}});
    change(fullest.clone()).await.is(200);
    let deep = (0..16).fold(json!(1), |inner, _| json!([inner]));
    for (field, value) in [
        ("groups", json!(["g".repeat(509)])),
        ("groups", json!(["a,b"])),
        ("groups", json!([""])),
        ("groups", json!([1])),
        ("groups", json!("staff")),
        ("app_metadata", json!({"one": "more"})),
        ("app_metadata", json!({"k": deep})),
        ("app_metadata", json!(["plan"])),
    ] {
        change(json!({"role": "owner", field: value})).await.has(400, json!({"errors": {field: ["*"]}}));
    }
    let refreshed = stack.send(tokens.refreshes()).await.has(200, json!({"data": {"user": fullest}}));
    let access = refreshed.tokens().access;
    assert!(claims(&access)["role"] == "customer" && access.len() < 3400, "{}", access.len());
}

#[tokio::test]
async fn a_user_writes_their_own_metadata_and_never_the_teams() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let greedy = |own| json!({"user_metadata": own, "groups": ["staff"], "app_metadata": {"plan": "pro"}});
    stack.send(ann.signs_up_with(greedy(json!({"theme": "dark", "tour": 1})))).await.is(201);
    let tokens = stack.verify(&ann).await.tokens();
    let change = async |body| stack.send(patch("/auth/me", body).bearer(&tokens.access)).await;
    let user = change(greedy(json!({"tour": null, "groups": ["staff"]}))).await.json["data"]["user"].take();
    assert_eq!(user["user_metadata"], json!({"theme": "dark", "groups": ["staff"]}));
    assert_eq!([&user["groups"], &user["app_metadata"]], [&json!([]), &json!({})]);
    let token = claims(&stack.log_in(&ann).await.access).to_string();
    assert!(!token.contains("dark") && !token.contains("staff"), "{token}");

    let too_much = json!({"user_metadata": {"k": "v".repeat(16 * 1024)}});
    for reply in [change(too_much.clone()).await, stack.send(Person::fresh().signs_up_with(too_much)).await] {
        reply.has(400, json!({"errors": {"user_metadata": ["*"]}}));
    }
}

#[tokio::test]
async fn a_strangers_metadata_goes_when_the_addresses_owner_comes_by_a_provider() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    stack.send(ann.signs_up_with(json!({"user_metadata": {"pay_to": "a stranger"}}))).await.is(201);
    let reply = stack.provider(crate::providers::Google).await.sign_in(&stack, &ann, json!({})).await.is(200);
    assert_eq!(reply.json["data"]["user"]["user_metadata"], json!({}));
}
