//! Which account an identity opens.

use futures_util::future::join_all;
use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::Changes;
use postern_shared::flows::identities::Identity;

use super::*;

#[tokio::test]
async fn whoever_signed_up_with_my_address_loses_everything_when_i_come_through_a_provider() {
    let stack = Stack::compat("flask").await;
    let (google, acme) = (stack.provider(Google).await, stack.provider(Oidc).await);
    let ada = Person::fresh();
    let squatter = stack.squat(&ada).await;
    let own = google
        .sign_in(&stack, &ada, json!({}))
        .await
        .has(200, json!({"data": {"user": {"has_password": false}}}))
        .tokens();
    assert_eq!(user_id(&own), user_id(&squatter));
    stack.assert_dead(&squatter).await;
    stack.send(ada.logs_in(STRANGERS_PASSWORD)).await.is(401);

    let pending = Person::fresh();
    stack.send(pending.signs_up_with(json!({"first_name": "Not", "phone": "+15551234567"}))).await.is(201);
    google
        .sign_in(&stack, &pending, json!({}))
        .await
        .has(200, json!({"data": {"user": {"first_name": "Ann", "phone": null}}}));

    // Only an import or an operator leaves an unverified account with more than a password.
    let (bob, theirs) = stack.member().await;
    acme.sign_in(&stack, &bob, json!({})).await.is(200);
    let (device, _) = stack.add_passkey(&theirs).await;
    stack.add_totp(&theirs).await;
    stack.set(&bob, Changes { email_verified: Some(false), ..Changes::default() }).await;
    let user = json!({"has_totp": false, "identities": [{"provider": "google"}]});
    google.sign_in(&stack, &bob, json!({})).await.has(200, json!({"data": {"user": user}}));
    stack.assert_dead(&theirs).await;
    stack.send(device.signs_in(&stack).await).await.is(401);
    stack.assert_markers_match_users();
}

#[tokio::test]
async fn an_unverified_account_keeps_its_identities_only_if_their_holder_verifies_it() {
    let stack = Stack::start().await;
    let (acme, ann) = (stack.provider(Oidc).await, Person::fresh());
    let unverify = || stack.set(&ann, Changes { email_verified: Some(false), ..Changes::default() });
    let unproved = |sub: &'static str| acme.sign_in(&stack, &ann, json!({"sub": sub, "email": null}));
    let with_two = async || {
        let tokens = acme.sign_in(&stack, &ann, json!({"sub": "hers"})).await.tokens();
        let second = acme.proof(&stack, &acme.says(&ann, json!({"sub": "a stranger's"}))).await;
        stack.send(tokens.posts(&acme.path("link"), second)).await.is(200);
        unverify().await;
    };
    let only_hers = json!({"data": {"user": {"is_email_verified": true, "identities": [{"subject": "hers"}]}}});

    with_two().await;
    acme.sign_in(&stack, &ann, json!({"sub": "hers"})).await.has(200, only_hers.clone());
    with_two().await;
    let step = unproved("hers").await;
    stack.send(adds(&step, json!({"code": stack.code(&ann.email).await}))).await.has(200, only_hers);
    with_two().await;
    stack.send(ann.asks("/auth/resend-code")).await.is(200);
    stack.assert_alive(&stack.verify(&ann).await.tokens()).await;
    assert_needs(&unproved("a stranger's").await, json!(["email"]));
    with_two().await;
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    assert_needs(&unproved("a stranger's").await, json!(["email"]));
    stack.assert_markers_match_users();
}

#[tokio::test]
async fn the_accounts_state_and_second_factor_still_apply() {
    let stack = Stack::start().await;
    let (google, (ann, tokens), (bob, _)) = (stack.provider(Google).await, stack.member().await, stack.member().await);
    let (_, recovery) = stack.add_totp(&tokens).await;
    google.sign_in(&stack, &ann, json!({"sub": "with the mailbox alone"})).await.fails(401, "second_factor_required");
    assert!(stack.items("identity").is_empty());
    for code in &recovery[..2] {
        let challenge =
            google.sign_in(&stack, &ann, json!({})).await.fails(401, "second_factor_required").at("/data/challenge");
        let said = claims(
            &stack.post("/auth/second-factor", json!({"challenge": challenge, "code": code})).await.tokens().access,
        );
        assert_eq!(json!([said["amr"], said["idp"]]), json!([["fed", "recovery", "mfa"], "google"]));
    }
    for person in [&ann, &bob] {
        stack.deactivate(person).await;
        google.sign_in(&stack, person, json!({})).await.fails(400, "account_deactivated");
    }
    assert_eq!(stack.items("identity").len(), 1);
}

#[tokio::test]
async fn a_first_sign_in_asks_for_what_is_missing_and_stores_nothing_until_it_has_all() {
    let stack = Stack::start().await;
    let (acme, ann, (bob, _)) = (stack.provider(Oidc).await, Person::fresh(), stack.member().await);
    let stack = stack.twin(&[("REQUIRED_FIELDS", "first_name,username,phone")]).await;
    let step = acme.sign_in(&stack, &ann, json!({"email": null, "preferred_username": bob.username})).await;
    assert_needs(&step, json!(["email"]));
    stack.send(adds(&step, json!({"code": "123456"}))).await.fails(400, "validation_failed");
    let step = stack.send(adds(&step, json!({"email": "typo@example.com"}))).await;
    let step = stack.send(adds(&step, json!({"email": ann.email}))).await;
    assert_needs(&step, json!(["code"]));
    stack.send(adds(&step, json!({"code": stack.code("typo@example.com").await}))).await.fails(400, "invalid_code");
    let step = stack.send(adds(&step, json!({"code": stack.code(&ann.email).await, "email": bob.email}))).await;
    assert_needs(&step, json!(["username", "phone"]));
    let details = |name: &str| adds(&step, json!({"username": name, "phone": "+15551234567", "email": bob.email}));
    stack.send(details(&bob.username)).await.fails(400, "username_taken");
    assert_eq!((stack.items("user").len(), stack.items("identity").len()), (1, 0));

    stack
        .send(details("chosen"))
        .await
        .has(200, json!({"data": {"user": {"email": ann.email, "username": "chosen", "first_name": "Ann"}}}));
    stack.send(details("chosen")).await.fails(401, "invalid_challenge");
    acme.sign_in(&stack, &ann, json!({"email": null})).await.is(200);
}

#[tokio::test]
async fn a_stranger_who_names_my_address_gets_twenty_guesses_and_few_mails() {
    let stack = Stack::start().await;
    let (microsoft, (ann, own)) = (stack.provider(Microsoft).await, stack.member().await);
    let tries = |stranger: &'static str| microsoft.sign_in(&stack, &ann, json!({"oid": stranger, "xms_edov": null}));
    let step = tries("herself").await;
    let linked = stack.send(adds(&step, json!({"code": stack.code(&ann.email).await}))).await.tokens();
    assert_eq!(user_id(&linked), user_id(&own));

    for _ in 0..4 {
        let step = tries("stranger").await;
        for _ in 0..5 {
            stack.send(adds(&step, json!({"code": "000000"}))).await.fails(400, "invalid_code");
        }
    }
    let step = tries("stranger").await;
    stack.send(adds(&step, json!({"code": stack.code(&ann.email).await}))).await.fails(400, "too_many_wrong_codes");
    stack.send(adds(&step, json!({"email": "next@example.com"}))).await.fails(429, "rate_limited");
    tries("herself").await.is(200);
    stack.pass(minutes(20));
    stack.send(adds(&step, json!({"code": "000000"}))).await.fails(401, "invalid_challenge");
}

#[tokio::test]
async fn first_sign_ins_at_once_make_one_account() {
    let (stack, ann) = (Stack::with(&[("REQUIRED_FIELDS", "email,password")]).await, Person::fresh());
    let providers = [stack.provider(Google).await, stack.provider(Oidc).await];
    let mut requests = Vec::new();
    for provider in providers.iter().cycle().take(6) {
        requests.push(provider.signs_in(&stack, &provider.says(&ann, json!({}))).await);
    }
    for reply in join_all(requests.into_iter().map(|request| stack.send(request))).await {
        stack.assert_alive(&reply.tokens()).await;
    }
    assert_eq!(
        [stack.items("user").len(), stack.items("identity").len(), stack.mails(&ann.email).await.len()],
        [1, 2, 1]
    );
    stack.assert_markers_match_users();
}

#[tokio::test]
async fn deleting_an_account_frees_its_identities() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let google = stack.provider(Google).await;
    let first = google.sign_in(&stack, &ann, json!({})).await.tokens();
    stack.send(first.posts("/auth/delete-account", json!({}))).await.is(200);
    assert!(stack.items("identity").is_empty());
    assert_ne!(user_id(&google.sign_in(&stack, &ann, json!({})).await.tokens()), user_id(&first));
}

#[tokio::test]
async fn an_imported_identity_signs_in_whatever_its_address_is_now_until_an_admin_unlinks_it() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (google, (boss, admin)) = (stack.provider(Google).await, stack.member().await);
    stack.set(&boss, Changes { role: Some(Role::Admin), ..Changes::default() }).await;
    let identities = vec![Identity::new("google", "https://accounts.google.com", "108")];
    let account = Account { identities, ..awaiting_cognito(&ann) };
    transfer::import(&stack.operator(), &account, 99).await.unwrap();

    let own = || google.sign_in(&stack, &ann, json!({"sub": "108", "email": null}));
    let tokens = own().await.has(200, json!({"data": {"user": {"number": 99}}})).tokens();
    // The pool may hold a second factor, and this identity is not one that it let past.
    google
        .sign_in(&stack, &ann, json!({}))
        .await
        .says(400, "Sign in with your password first, or reset it")
        .refuses("cognito_password_required");
    stack.send(patch("/admin/users/99", json!({"remove_identities": true})).bearer(&admin.access)).await.is(200);
    stack.assert_dead(&tokens).await;
    assert_needs(&own().await, json!(["email"]));
}
