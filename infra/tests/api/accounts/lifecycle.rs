//! The account's life after sign-up.

use crate::harness::*;

#[tokio::test]
async fn the_mailed_link_verifies_once() {
    let stack = Stack::start().await;
    let ann = stack.unverified().await;
    let mail = stack.mail(&ann.email).await;
    let token = mail.token.unwrap();
    assert_eq!(mail.link.unwrap(), format!("{SITE_URL}/account/verify?token={token}"));
    stack.reset(&token, NEW_PASSWORD).await.fails(400, "invalid_link");
    stack.assert_alive(&stack.post("/auth/verify-email", json!({"token": token})).await.tokens()).await;
    stack.post("/auth/verify-email", json!({"token": token})).await.fails(400, "already_verified");
}

#[tokio::test]
async fn links_come_from_settings_and_never_from_the_host() {
    let targets = [
        ("VERIFY_EMAIL_URL", "https://app.example.com/#/verify/{token}"),
        ("RESET_PASSWORD_URL", "myapp://reset?lang=en"),
    ];
    let (stack, ann) = (Stack::with(&targets).await, Person::fresh());
    stack.send(ann.signs_up().header("host", "evil.example").header("x-forwarded-host", "evil.example")).await.is(201);
    let mail = stack.mail(&ann.email).await;
    assert_eq!(mail.link.unwrap(), format!("https://app.example.com/#/verify/{}", mail.token.unwrap()));
    let token = stack.reset_token(&ann).await;
    assert_eq!(stack.mail(&ann.email).await.link.unwrap(), format!("myapp://reset?lang=en&token={token}"));
}

#[tokio::test]
async fn an_app_can_ask_for_only_an_address_and_a_password() {
    let (stack, ann) = (Stack::with(&[("REQUIRED_FIELDS", "email,password")]).await, Person::fresh());
    stack.post("/auth/register", json!({"email": ann.email, "password": PASSWORD})).await.is(201);
    stack.verify(&ann).await.has(200, json!({"data": {"user": {"username": null, "first_name": null}}}));
    let strict = stack.twin(&[("REQUIRED_FIELDS", "phone")]).await;
    strict.send(Person::fresh().signs_up()).await.says(400, "Missing required fields: phone");
}

#[tokio::test]
async fn a_profile_changes_but_its_rights_do_not() {
    let stack = Stack::start().await;
    let ((ann, tokens), (bob, _)) = (stack.member().await, stack.member().await);
    let update = async |body| stack.send(patch("/auth/me", body).bearer(&tokens.access)).await;
    let profile = json!({
        "first_name": "Anna", "username": "Anna_L", "phone": "+33612345678", "company_name": "Acme", "avatar": "https://example.com/a.png",
        "bio": "Two\nlines", "gender": "F", "date_of_birth": "1990-01-31",
    });
    update(profile.clone()).await.has(200, json!({"data": {"user": profile}}));
    let unchanged =
        json!({"role": "customer", "is_verified": false, "email": ann.email, "bio": null, "last_name": "Lee"});
    update(json!({"role": "admin", "is_verified": true, "email": "x@example.com", "bio": null})).await.is(200);
    stack.send(get("/auth/verify-token").bearer(&tokens.access)).await.has(200, json!({"data": {"user": unchanged}}));

    update(json!({"username": bob.username.to_uppercase()})).await.fails(400, "username_taken");
    for bad in [
        json!({"avatar": "javascript:alert(1)"}),
        json!({"date_of_birth": "2999-01-01"}),
        json!({"first_name": null}),
        json!({"phone": "call me"}),
    ] {
        update(bad).await.fails(400, "validation_failed");
    }
    stack.send(Person::fresh().signs_up_with(json!({"username": ann.username}))).await.is(201);
    stack.assert_markers_match_users();
}

#[tokio::test]
async fn a_new_password_ends_the_other_sessions_and_mails_a_notice() {
    let stack = Stack::start().await;
    let (ann, here) = stack.member().await;
    let elsewhere = stack.log_in(&ann).await;
    let wrong = json!({"current_password": "WrongPass123", "new_password": NEW_PASSWORD});
    stack.send(here.posts("/auth/change-password", wrong)).await.fails(401, "wrong_password");
    stack.send(here.changes_password()).await.is(200);
    stack.assert_dead(&elsewhere).await;
    stack.assert_alive(&stack.send(here.refreshes()).await.tokens()).await;
    stack.send(ann.logs_in(PASSWORD)).await.is(401);
    assert_eq!(stack.mail(&ann.email).await.subject, "Postern: Your password was changed");

    // The session that was spared once is not spared again.
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    stack.assert_dead(&here).await;
}

#[tokio::test]
async fn a_reset_link_works_once_and_for_an_hour() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let old = stack.reset_token(&ann).await;
    stack.pass(seconds(1));
    let new = stack.reset_token(&ann).await;
    stack.pass(hours(1) - seconds(1));
    stack.reset(&old, NEW_PASSWORD).await.fails(400, "invalid_link");
    stack.reset(&new, NEW_PASSWORD).await.is(200);
    stack.reset(&new, PASSWORD).await.fails(400, "invalid_link");
    stack.assert_dead(&tokens).await;
    stack.send(ann.logs_in(NEW_PASSWORD)).await.is(200);
    assert!(stack.mail(&ann.email).await.subject.contains("password was changed"));
}

#[tokio::test]
async fn an_address_changes_when_the_new_one_confirms() {
    let stack = Stack::start().await;
    let ((ann, tokens), (bob, _), moved) = (stack.member().await, stack.member().await, Person::fresh());
    stack.send(tokens.changes_email(&bob.email)).await.fails(400, "email_taken");
    stack
        .send(tokens.posts("/auth/change-email", json!({"new_email": moved.email, "password": "no"})))
        .await
        .fails(401, "wrong_password");
    stack.send(tokens.changes_email(&moved.email)).await.is(200);
    let warning = stack.mail(&ann.email).await;
    assert!(warning.text.contains(&moved.email) && warning.token.is_none());
    stack.send(moved.logs_in(PASSWORD)).await.is(401);

    let confirm = post("/auth/confirm-email-change", json!({"token": stack.link_token(&moved.email).await}));
    stack.send(confirm.clone()).await.has(200, json!({"data": {"email": moved.email}}));
    stack.send(confirm).await.fails(400, "invalid_link");
    assert!(stack.mail(&ann.email).await.subject.contains("address was changed"));
    stack.log_in(&moved).await;
    stack.send(ann.logs_in(PASSWORD)).await.is(401);
    stack.assert_markers_match_users();
}

#[tokio::test]
async fn a_newer_request_ends_the_link_to_a_mistyped_address() {
    for hidden in ["false", "true"] {
        let stack = Stack::with(&[("HIDE_ACCOUNTS", hidden), ("RATE_LIMITS", "change-email=off")]).await;
        let ((ann, tokens), (bob, _), right) = (stack.member().await, stack.member().await, Person::fresh());
        let reset = stack.reset_token(&ann).await;
        let confirms =
            async |to: &str| post("/auth/confirm-email-change", json!({"token": stack.link_token(to).await}));
        for next in [&bob.email, &ann.email, &right.email] {
            stack.send(tokens.changes_email("typo@example.com")).await.is(200);
            stack.send(tokens.changes_email(next)).await;
            stack.send(confirms("typo@example.com").await).await.fails(400, "invalid_link");
        }
        // Whoever lacks the password ends nothing, and nobody ends a reset link this way.
        let guess = json!({"new_email": "thief@example.com", "password": "no"});
        stack.send(tokens.posts("/auth/change-email", guess)).await.is(401);
        stack.send(get(&format!("/account/reset?token={reset}"))).await.is(200);
        stack.send(confirms(&right.email).await).await.has(200, json!({"data": {"email": right.email}}));
    }
}

#[tokio::test]
async fn an_address_taken_before_the_confirmation_stays_taken() {
    let stack = Stack::start().await;
    let ((ann, tokens), rival) = (stack.member().await, Person::fresh());
    stack.send(tokens.changes_email(&rival.email)).await.is(200);
    let token = stack.link_token(&rival.email).await;
    stack.send(rival.signs_up()).await.is(201);
    stack.post("/auth/confirm-email-change", json!({"token": token})).await.fails(400, "email_taken");
    stack.log_in(&ann).await;
}

#[tokio::test]
async fn deletion_leaves_nothing_and_frees_the_names() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let id = claims(&tokens.access)["sub"].as_str().unwrap().to_owned();
    stack.send(tokens.posts("/auth/delete-account", json!({"password": "no"}))).await.fails(401, "wrong_password");
    stack.send(tokens.confirms("/auth/delete-account")).await.is(200);
    assert!(stack.mail(&ann.email).await.subject.contains("deleted"));
    let left = json!(stack.dump("accounts")).to_string();
    assert!(!left.contains(&id) && !left.contains(&ann.email), "{left}");
    stack.send(ann.signs_up()).await.is(201);
    stack.assert_dead(&tokens).await;
}

#[tokio::test]
async fn a_raised_hash_cost_is_applied_at_the_next_login() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let hash = || stack.items("user")[0]["password_hash"]["S"].as_str().unwrap().to_owned();
    assert!(hash().starts_with("$argon2id$v=19$m=19456,t=2,p=1$"));
    let stronger = stack.twin(&[("ARGON2_ITERATIONS", "3")]).await;
    stronger.log_in(&ann).await;
    assert!(hash().starts_with("$argon2id$v=19$m=19456,t=3,p=1$"));
    stronger.log_in(&ann).await;
    stack.assert_alive(&tokens).await;
}

#[tokio::test]
async fn every_sample_password_in_the_contracts_is_accepted() {
    let stack = Stack::start().await;
    let samples = "SecurePass123 MySecurePass456 SecurePassword123 NewSecurePassword123 TestPass123 OldPassword123 NewPassword456 \
                   CurrentPassword123 NewSecurePassword456 securePassword123! alice123!";
    for password in samples.split_whitespace() {
        stack.send(Person::fresh().signs_up_with(json!({"password": password}))).await.is(201);
    }
}
