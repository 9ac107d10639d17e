//! What stands in for "your password again".

use crate::harness::*;

const CODES: Variables = &[("EMAIL_CODE_LOGIN", "true")];

/// Every request that needs proof, sent without a password.
fn sensitive(tokens: &Tokens) -> Vec<Request> {
    let body = json!({"new_email": Person::fresh().email, "new_password": NEW_PASSWORD, "code": "123456"});
    let remove_passkey = format!("passkeys/{}/remove", uuid::Uuid::nil());
    let paths = "change-email change-password delete-account totp/enroll totp/recovery-codes totp/disable passkeys/register/start";
    paths
        .split(' ')
        .chain([&*remove_passkey])
        .map(|path| tokens.posts(&format!("/auth/{path}"), body.clone()))
        .collect()
}

fn enrolls(tokens: &Tokens) -> Request {
    tokens.posts("/auth/totp/enroll", json!({}))
}

#[tokio::test]
async fn someone_with_no_password_can_do_everything_just_after_signing_in() {
    let stack = Stack::with(CODES).await;
    let (ann, tokens) = stack.without_password().await;
    let send = async |path: &str, body: Value| stack.send(tokens.posts(path, body)).await.is(200);
    let secret = send("/auth/totp/enroll", json!({})).await.at("/data/secret");
    send("/auth/totp/confirm", json!({"code": totp_code(&stack, &secret)})).await;
    let recovery = send("/auth/totp/recovery-codes", json!({})).await.at("/data/recovery_codes/0");
    send("/auth/totp/disable", json!({"code": recovery})).await;
    send("/auth/passkeys/register/start", json!({})).await;
    send("/auth/change-email", json!({"new_email": Person::fresh().email})).await;
    send("/auth/change-password", json!({"new_password": PASSWORD})).await;
    assert!(stack.mail(&ann.email).await.subject.contains("A password was added"));
    stack.log_in(&ann).await;
    send("/auth/delete-account", json!({})).await;
}

#[tokio::test]
async fn presence_ends_after_five_minutes_whatever_is_refreshed() {
    let stack = Stack::with(CODES).await;
    let (_, tokens) = stack.without_password().await;
    stack.pass(seconds(299));
    let tokens = stack.send(tokens.refreshes()).await.tokens();
    stack.send(enrolls(&tokens)).await.is(200);
    stack.pass(seconds(1));
    for request in sensitive(&tokens) {
        stack.send(request).await.fails(403, "reauthentication_required");
    }
}

#[tokio::test]
async fn a_sign_in_by_password_or_verification_still_needs_the_password_and_a_passkey_does_not() {
    let stack = Stack::start().await;
    let (ann, verified) = stack.member().await;
    let (device, _) = stack.add_passkey(&verified).await;
    let by_passkey = stack.send(device.signs_in(&stack).await).await.tokens();
    for request in [verified, stack.log_in(&ann).await].iter().flat_map(sensitive) {
        stack.send(request).await.fails(400, "validation_failed");
    }
    stack.send(enrolls(&by_passkey)).await.is(200);
    stack
        .send(by_passkey.posts("/auth/totp/enroll", json!({"password": "Wrong1234"})))
        .await
        .fails(401, "wrong_password");
}

#[tokio::test]
async fn presence_is_carried_through_the_second_factor() {
    let stack = Stack::with(CODES).await;
    let (ann, tokens) = stack.member().await;
    let (_, recovery) = stack.add_totp(&tokens).await;
    let challenge = stack.sign_in_by_code(&ann).await.at("/data/challenge");
    let tokens = stack.post("/auth/second-factor", json!({"challenge": challenge, "code": recovery[0]})).await.tokens();
    stack.send(enrolls(&tokens)).await.is(200);
    stack.send(enrolls(&stack.second_factor(&ann, &recovery[1]).await.tokens())).await.is(400);
}

/// Asks for a code, and returns the request that gives it.
pub async fn answers_code(stack: &Stack, person: &Person, tokens: &Tokens) -> Request {
    let challenge = stack.send(tokens.posts("/auth/reauthenticate/send-code", json!({}))).await.at("/data/challenge");
    tokens.posts("/auth/reauthenticate/code", json!({"challenge": challenge, "code": stack.code(&person.email).await}))
}

#[tokio::test]
async fn a_mailed_code_proves_presence_once_and_for_its_own_session() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let other = stack.log_in(&ann).await;
    let answer = answers_code(&stack, &ann, &tokens).await;
    answers_code(&stack, &ann, &other).await;
    stack.send(other.posts(&answer.path, answer.json())).await.fails(401, "invalid_challenge");
    stack.send(answer.clone()).await.is(200);
    stack.send(enrolls(&tokens)).await.is(200);
    stack.send(enrolls(&other)).await.is(400);
    stack.pass(minutes(5));
    stack.send(answer).await.fails(401, "invalid_challenge");
    stack.send(enrolls(&tokens)).await.is(400);
}

#[tokio::test]
async fn a_thief_gets_twenty_guesses_at_codes_and_uses_up_none_of_the_owners() {
    let stack = Stack::start().await;
    let (ann, stolen) = stack.member().await;
    let guess =
        |right: &Request| stolen.posts(&right.path, json!({"challenge": right.json()["challenge"], "code": "000000"}));
    for _ in 0..4 {
        let right = answers_code(&stack, &ann, &stolen).await;
        for _ in 0..5 {
            stack.send(guess(&right)).await.fails(400, "invalid_code");
        }
        stack.send(right).await.fails(400, "too_many_attempts");
    }
    stack.send(answers_code(&stack, &ann, &stolen).await).await.fails(400, "too_many_wrong_codes");
    stack.send(stolen.posts("/auth/reauthenticate/send-code", json!({}))).await.fails(429, "rate_limited");
    stack.send(answers_code(&stack, &ann, &stack.log_in(&ann).await).await).await.is(200);
}

#[tokio::test]
async fn only_the_users_own_passkey_proves_presence() {
    let stack = Stack::start().await;
    let ((_, ann), (_, thief)) = (stack.member().await, stack.member().await);
    let shows =
        async |device: &Authenticator| ann.posts("/auth/reauthenticate/passkey", device.signs_in(&stack).await.json());
    stack.send(shows(&stack.add_passkey(&thief).await.0).await).await.fails(401, "passkey_refused");
    let own = shows(&stack.add_passkey(&ann).await.0).await;
    stack.send(enrolls(&ann)).await.is(400);
    stack.send(own.clone()).await.is(200);
    stack.send(enrolls(&ann)).await.is(200);
    stack.send(own).await.fails(401, "invalid_challenge");
}

#[tokio::test]
async fn the_settings_ask_someone_with_no_password_to_confirm_and_then_for_nothing() {
    let stack = Stack::with(CODES).await;
    let ((ann, _), mut browser) = (stack.without_password().await, Browser::new(&stack));
    browser.open("/account/email-code").await;
    browser.submit("email-code", &[("email", &ann.email)]).await;
    let page = browser.submit("email-code-verify", &[("code", &stack.code(&ann.email).await)]).await;
    assert!(!page.shows(200, "Your account has no password.").text.contains("current-password"));

    stack.pass(minutes(5));
    let page = browser.submit("delete", &[]).await.shows(403, "Please confirm that it is you");
    assert!(!page.text.contains("Delete my account"));
    browser.follow("Confirm that it is you").await;
    browser.double_click("confirm", &[]).await.shows(200, "Check your email");
    browser.submit("confirm-code", &[("code", "000000")]).await.shows(400, "4 attempts remaining");
    browser.submit("confirm-code", &[("code", &stack.code(&ann.email).await)]).await.shows(200, "make your change now");
    browser.submit("password", &[("new_password", PASSWORD)]).await.shows(200, "Your password is set");

    stack.pass(minutes(5));
    browser.open("/account/settings").await.shows(200, "Current password");
    browser.follow("Confirm another way").await.shows(200, "Email me a code");
}
