//! TOTP, recovery codes, passkeys and mailed sign-in codes.

use postern_shared::flows::accounts::admin::Changes;

use crate::compat::DIALECTS;
use crate::harness::*;

async fn challenge(stack: &Stack, person: &Person) -> String {
    stack.send(person.logs_in(PASSWORD)).await.fails(401, "second_factor_required").at("/data/challenge")
}

async fn answer(stack: &Stack, challenge: &str, code: &str) -> Reply {
    stack.post("/auth/second-factor", json!({"challenge": challenge, "code": code})).await
}

async fn by_mailed_code(stack: &Stack, person: &Person, code: &str) -> Reply {
    stack.post("/auth/email-code/verify", json!({"email": person.email, "code": code})).await
}

async fn mailed_code(stack: &Stack, person: &Person) -> String {
    stack.send(person.asks("/auth/email-code")).await.is(200);
    stack.code(&person.email).await
}

#[tokio::test]
async fn totp_is_enrolled_confirmed_and_disabled_with_the_password() {
    let stack = Stack::with(&[("APP_NAME", "Acme: Shop")]).await;
    let (ann, tokens) = stack.member().await;
    stack.send(tokens.posts("/auth/totp/enroll", json!({"password": "no"}))).await.fails(401, "wrong_password");
    stack.send(tokens.posts("/auth/totp/confirm", json!({"code": "123456"}))).await.refuses("no_totp_enrollment");
    let enrolment = stack.send(tokens.confirms("/auth/totp/enroll")).await;
    let uri = enrolment.at("/data/otpauth_uri");
    assert!(
        uri.starts_with("otpauth://totp/Acme") && uri.contains(&format!("secret={}", enrolment.at("/data/secret"))),
        "{uri}"
    );
    assert!(enrolment.at("/data/qr_code").starts_with("data:image/svg+xml;base64,"));
    stack.log_in(&ann).await;

    let (secret, recovery) = stack.add_totp(&tokens).await;
    assert_eq!(
        (recovery.len(), stack.mail(&ann.email).await.subject.as_str()),
        (10, "Acme: Shop: Two-step verification is on")
    );
    stack.send(tokens.confirms("/auth/totp/enroll")).await.refuses("totp_already_set_up");
    let disable = async |password, code: &str| {
        stack.send(tokens.posts("/auth/totp/disable", json!({"password": password, "code": code}))).await
    };
    disable("no", &totp_code(&stack, &secret)).await.fails(401, "wrong_password");
    disable(PASSWORD, "abcdef").await.fails(401, "invalid_second_factor");
    disable(PASSWORD, &totp_code(&stack, &secret)).await.is(200);
    assert!(stack.mail(&ann.email).await.subject.ends_with("is off"));
    stack.log_in(&ann).await;
}

#[tokio::test]
async fn a_code_and_a_challenge_each_work_once() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let (secret, recovery) = stack.add_totp(&tokens).await;
    let (first, second, code) =
        (challenge(&stack, &ann).await, challenge(&stack, &ann).await, totp_code(&stack, &secret));
    stack.send(get("/auth/me").bearer(&first)).await.is(401);
    let session = answer(&stack, &first, &code).await.tokens();
    assert_eq!(claims(&stack.send(session.refreshes()).await.tokens().access)["amr"], json!(["pwd", "otp", "mfa"]));
    answer(&stack, &second, &code).await.fails(401, "invalid_second_factor");
    answer(&stack, &first, &recovery[0]).await.fails(401, "invalid_challenge");

    let session = answer(&stack, &second, &recovery[0].to_lowercase().replace('-', " ")).await.tokens();
    assert_eq!(claims(&session.access)["amr"], json!(["pwd", "recovery", "mfa"]));
    assert!(stack.mail(&ann.email).await.text.contains("You have 9 left"));
    let (third, old_code) = (challenge(&stack, &ann).await, {
        stack.pass(seconds(30));
        totp_code(&stack, &secret)
    });
    stack.pass(seconds(60));
    for used_or_late in [&recovery[0], &old_code] {
        answer(&stack, &third, used_or_late).await.fails(401, "invalid_second_factor");
    }
    stack.pass(minutes(4));
    answer(&stack, &third, &recovery[1]).await.fails(401, "invalid_challenge");
}

#[tokio::test]
async fn guesses_are_capped_per_account_whatever_else_is_reset() {
    let stack = Stack::with(&[("RATE_LIMITS", "off")]).await;
    let (ann, tokens) = stack.member().await;
    let (secret, _) = stack.add_totp(&tokens).await;
    for _ in 0..10 {
        answer(&stack, &challenge(&stack, &ann).await, "abcdef").await.is(401);
    }
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
    answer(&stack, &challenge(&stack, &ann).await, &totp_code(&stack, &secret)).await.fails(429, "rate_limited");
    stack.pass(hours(1));
    answer(&stack, &challenge(&stack, &ann).await, &totp_code(&stack, &secret)).await.is(200);
}

#[tokio::test]
async fn no_other_way_in_skips_the_second_factor() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true")]).await;
    let (ann, tokens) = stack.member().await;
    let (_, recovery) = stack.add_totp(&tokens).await;
    let from_before = challenge(&stack, &ann).await;
    stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.has(200, json!({"data": null}));
    answer(&stack, &from_before, &recovery[0]).await.fails(401, "invalid_challenge");
    challenge(&stack, &ann).await;
    by_mailed_code(&stack, &ann, &mailed_code(&stack, &ann).await).await.fails(401, "second_factor_required");
    stack.set(&ann, Changes { email_verified: Some(false), ..Changes::default() }).await;
    stack.send(ann.asks("/auth/resend-code")).await.is(200);
    stack.verify(&ann).await.fails(401, "second_factor_required");

    for (dialect, (code, lifetime)) in DIALECTS.iter().zip(recovery.iter().zip([3600, 900, 3600, 36_000])) {
        let contract = stack.twin(&[("COMPAT", dialect.name)]).await;
        let refused = contract.send(dialect.logs_in(&ann)).await.shows(401, "second_factor_required");
        let access = answer(&contract, &refused.at("/challenge"), code)
            .await
            .has(200, json!({"data": {"expires_in": lifetime}}))
            .at("/data/access_token");
        contract.send(get("/auth/me").bearer(&access)).await.is(200);
    }
    stack.set(&ann, Changes { remove_totp: true, ..Changes::default() }).await;
    stack.log_in(&ann).await;
}

#[tokio::test]
async fn a_passkey_signs_in_without_a_name_and_counts_as_both_factors() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    stack.add_totp(&tokens).await;
    stack
        .send(tokens.posts("/auth/passkeys/register/start", json!({"password": "no"})))
        .await
        .fails(401, "wrong_password");
    let selection = json!({"residentKey": "required", "userVerification": "required"});
    stack
        .send(tokens.confirms("/auth/passkeys/register/start"))
        .await
        .has(200, json!({"data": {"options": {"authenticatorSelection": selection}}}));
    let (device, id) = stack.add_passkey(&tokens).await;
    assert!(stack.mail(&ann.email).await.subject.contains("passkey was added"));
    assert_eq!(
        claims(&stack.send(device.signs_in(&stack).await).await.tokens().access)["amr"],
        json!(["passkey", "mfa"])
    );

    let (path, (_, bob)) = (format!("/auth/passkeys/{id}"), stack.member().await);
    stack.send(patch(&path, json!({"name": "Laptop"})).bearer(&tokens.access)).await.is(200);
    stack.send(bob.confirms(&format!("{path}/remove"))).await.is(404);
    let listed = json!({"data": {"passkeys": [{"id": id, "name": "Laptop", "last_used_at": "*"}]}});
    stack.send(get("/auth/passkeys").bearer(&tokens.access)).await.has(200, listed);
    stack.send(tokens.posts(&format!("{path}/remove"), json!({"password": "no"}))).await.fails(401, "wrong_password");
    stack.send(tokens.confirms(&format!("{path}/remove"))).await.is(200);
    assert!(stack.mail(&ann.email).await.subject.contains("passkey was removed"));
    stack.send(device.signs_in(&stack).await).await.fails(401, "passkey_refused");
}

#[tokio::test]
async fn a_passkey_needs_user_verification_our_origin_and_a_rising_counter() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let (mut device, _) = stack.add_passkey(&tokens).await;
    let cases = [
        (false, "http://localhost:5000", 1, 401),
        (true, "https://evil.example", 1, 401),
        (true, "http://localhost:3000", 5, 200),
        (true, "http://localhost:5000", 4, 401),
    ];
    for (verifies_user, origin, counter, status) in cases {
        (device.verifies_user, device.origin, device.counter) = (verifies_user, origin, counter);
        stack.send(device.signs_in(&stack).await).await.is(status);
    }
    let mut careless = Authenticator::default();
    careless.verifies_user = false;
    stack.send(careless.registers(&stack, &tokens).await).await.fails(401, "passkey_refused");

    device.counter = 6;
    let late = device.signs_in(&stack).await;
    stack.pass(minutes(5));
    stack.send(late).await.fails(401, "invalid_challenge");
    stack.deactivate(&ann).await;
    stack.send(device.signs_in(&stack).await).await.fails(400, "account_deactivated");
}

#[tokio::test]
async fn a_mailed_code_is_off_by_default_and_lasts_ten_minutes_and_ten_guesses_a_day() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true")]).await;
    let (ann, _) = stack.member().await;
    stack.twin(&[]).await.send(ann.asks("/auth/email-code")).await.is(404);
    let code = mailed_code(&stack, &ann).await;
    assert_eq!(claims(&by_mailed_code(&stack, &ann, &code).await.tokens().access)["amr"], json!(["email"]));
    by_mailed_code(&stack, &ann, &code).await.fails(400, "invalid_code");
    let code = mailed_code(&stack, &ann).await;
    stack.pass(minutes(10));
    for _ in 0..9 {
        by_mailed_code(&stack, &ann, &code).await.fails(400, "invalid_code");
    }
    by_mailed_code(&stack, &ann, &mailed_code(&stack, &ann).await).await.fails(429, "rate_limited");
    stack.pass(days(1));
    by_mailed_code(&stack, &ann, &mailed_code(&stack, &ann).await).await.is(200);
}

#[tokio::test]
async fn a_mailed_code_does_not_vouch_for_an_unverified_accounts_password() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true")]).await;
    let ann = stack.unverified().await;
    by_mailed_code(&stack, &ann, &mailed_code(&stack, &ann).await)
        .await
        .has(200, json!({"data": {"user": {"is_email_verified": true}}}));
    stack.send(ann.logs_in(PASSWORD)).await.is(401);
}

#[tokio::test]
async fn a_new_password_ends_what_was_begun_under_the_old_one() {
    let stack = Stack::start().await;
    for by_reset in [false, true] {
        let (ann, mut tokens) = stack.member().await;
        let secret = stack.send(tokens.confirms("/auth/totp/enroll")).await.at("/data/secret");
        let passkey = Authenticator::default().registers(&stack, &tokens).await;
        if by_reset {
            stack.reset(&stack.reset_token(&ann).await, PASSWORD).await.is(200);
            tokens = stack.log_in(&ann).await;
        } else {
            stack.send(tokens.changes_password()).await.is(200);
        }
        let confirm = tokens.posts("/auth/totp/confirm", json!({"code": totp_code(&stack, &secret)}));
        stack.send(confirm).await.refuses("no_totp_enrollment");
        stack.send(tokens.posts(&passkey.path, passkey.json())).await.fails(401, "invalid_challenge");
    }
}

#[tokio::test]
async fn whoever_has_used_the_last_recovery_code_can_make_new_ones() {
    let stack = Stack::start().await;
    let (ann, mut tokens) = stack.member().await;
    let renew = async |tokens: &Tokens| stack.send(tokens.confirms("/auth/totp/recovery-codes")).await;
    renew(&tokens).await.refuses("totp_not_set_up");
    for code in stack.add_totp(&tokens).await.1 {
        tokens = stack.second_factor(&ann, &code).await.tokens();
    }
    stack.send(tokens.posts("/auth/totp/recovery-codes", json!({"password": "no"}))).await.fails(401, "wrong_password");
    let (replaced, current) = (renew(&tokens).await, renew(&tokens).await);
    assert!(stack.mail(&ann.email).await.subject.contains("new recovery codes"));
    stack.second_factor(&ann, &replaced.at("/data/recovery_codes/0")).await.fails(401, "invalid_second_factor");
    let off = json!({"password": PASSWORD, "code": current.at("/data/recovery_codes/9")});
    stack.send(tokens.posts("/auth/totp/disable", off)).await.is(200);
    stack.log_in(&ann).await;
}

#[tokio::test]
async fn a_session_that_has_just_passed_both_factors_replaces_the_app() {
    let stack = Stack::start().await;
    let (ann, one_factor) = stack.member().await;
    let (old, recovery) = stack.add_totp(&one_factor).await;
    let stale = stack.second_factor(&ann, &recovery[0]).await.tokens();
    stack.pass(minutes(10));
    let refreshed = stack.send(stale.refreshes()).await.tokens();
    for tokens in [&one_factor, &refreshed] {
        stack.send(tokens.confirms("/auth/totp/enroll")).await.refuses("totp_already_set_up");
    }

    let fresh = stack.second_factor(&ann, &recovery[1]).await.tokens();
    let abandoned = stack.send(fresh.confirms("/auth/totp/enroll")).await.at("/data/secret");
    stack.second_factor(&ann, &totp_code(&stack, &abandoned)).await.is(401);
    stack.second_factor(&ann, &totp_code(&stack, &old)).await.is(200);
    stack
        .send(fresh.posts("/auth/change-password", json!({"current_password": PASSWORD, "new_password": PASSWORD})))
        .await
        .is(200);
    let confirm = fresh.posts("/auth/totp/confirm", json!({"code": totp_code(&stack, &abandoned)}));
    stack.send(confirm).await.refuses("no_totp_enrollment");

    let (new, _) = stack.add_totp(&fresh).await;
    assert!(stack.mail(&ann.email).await.subject.contains("app was replaced"));
    for (code, status) in [(totp_code(&stack, &old), 401), (recovery[2].clone(), 401), (totp_code(&stack, &new), 200)] {
        stack.second_factor(&ann, &code).await.is(status);
    }
}

#[tokio::test]
async fn a_passkey_still_works_when_it_starts_or_stops_syncing() {
    let stack = Stack::start().await;
    let (mut device, _) = stack.add_passkey(&stack.member().await.1).await;
    for syncs in [true, true, false, true] {
        device.syncs = syncs;
        stack.send(device.signs_in(&stack).await).await.is(200);
    }
}

#[tokio::test]
async fn a_native_app_uses_passkeys_if_its_origin_is_listed() {
    const APP: &str = "android:apk-key-hash:47DEQpj8HBSa-_TImW-5JCeuQeRkm5NMpJWZG3hSuFU";
    const OTHER_APP: &str = "android:apk-key-hash:ypeBEsobvcr6wjGzmiPcTaeG7_gUfE5yuYB3ha_uSLs";
    let beside_a_site = [("PASSKEY_ORIGINS", APP)];
    let alone = [
        ("PASSKEY_ORIGINS", APP),
        ("PASSKEY_RP_ID", "localhost"),
        ("PUBLIC_URL", "https://api.example"),
        ("CORS_ORIGINS", "https://app.example"),
    ];
    for variables in [&beside_a_site[..], &alone] {
        let stack = Stack::with(variables).await;
        let mut phone = Authenticator::default();
        phone.origin = APP;
        stack.send(phone.registers(&stack, &stack.member().await.1).await).await.is(201);
        stack.send(phone.signs_in(&stack).await).await.is(200);
        let unlisted = stack.twin(&[]).await;
        unlisted.send(phone.signs_in(&unlisted).await).await.fails(401, "passkey_refused");
        phone.origin = OTHER_APP;
        stack.send(phone.signs_in(&stack).await).await.fails(401, "passkey_refused");
    }
}

#[tokio::test]
async fn a_session_that_has_never_seen_the_app_gets_no_recovery_codes() {
    let stack = Stack::start().await;
    let (ann, thief) = stack.member().await;
    let owner = stack.log_in(&ann).await;
    stack.add_totp(&owner).await;
    stack.send(thief.confirms("/auth/totp/recovery-codes")).await.refuses("session_lacks_totp");
    stack.send(owner.confirms("/auth/totp/recovery-codes")).await.is(200);
}
