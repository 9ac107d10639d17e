//! `REQUIRE_MFA`.

use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::accounts::{Role, transfer};
use postern_shared::flows::identities::ProviderKind::Oidc;

use crate::compat::DIALECTS;
use crate::harness::*;
use crate::providers::Google;

const ALL: (&str, &str) = ("REQUIRE_MFA", "all");

#[track_caller]
fn challenge(reply: Reply) -> String {
    reply.fails(401, "enrollment_required").at("/data/challenge")
}

/// Gets the seed, and returns the request that confirms it.
pub async fn enrols(stack: &Stack, challenge: &str) -> Request {
    let secret = stack.post("/auth/second-factor/enroll", json!({"challenge": challenge})).await.at("/data/secret");
    post("/auth/second-factor/confirm", json!({"challenge": challenge, "code": totp_code(stack, &secret)}))
}

#[tokio::test]
async fn the_first_token_comes_only_with_a_code_from_a_new_app() {
    let stack = Stack::with(&[ALL]).await;
    let ann = stack.unverified().await;
    let challenge = challenge(stack.verify(&ann).await);
    let guess = json!({"challenge": challenge, "code": "000000"});
    stack.post("/auth/second-factor", guess.clone()).await.fails(401, "invalid_challenge");
    stack.post("/auth/second-factor/confirm", guess).await.fails(401, "invalid_second_factor");
    assert_eq!(stack.items("session").len(), 0);

    stack.pass(minutes(19));
    let (confirms, again) = (enrols(&stack, &challenge).await, enrols(&stack, &challenge).await);
    assert_eq!(confirms.json(), again.json());
    let reply = stack.send(confirms).await;
    let (recovery, tokens) = (reply.at("/data/recovery_codes/9"), reply.tokens());
    assert_eq!(claims(&tokens.access)["amr"], json!(["email", "otp", "mfa"]));
    stack.send(again).await.fails(401, "invalid_challenge");
    stack.post("/auth/second-factor/enroll", json!({"challenge": challenge})).await.fails(401, "invalid_challenge");

    let disables = tokens.posts("/auth/totp/disable", json!({"password": PASSWORD, "code": recovery}));
    stack.send(disables).await.refuses("last_required_factor");
    stack.second_factor(&ann, &recovery).await.is(200);
}

#[tokio::test]
async fn no_way_in_gives_a_token_for_one_factor() {
    let open = Stack::start().await;
    let ((ann, _), google) = (open.member().await, open.provider(Google).await);
    let stack = open.twin(&[ALL, ("EMAIL_CODE_LOGIN", "true")]).await;
    challenge(stack.send(ann.logs_in(PASSWORD)).await);
    challenge(stack.sign_in_by_code(&ann).await);
    challenge(google.sign_in(&stack, &ann, json!({})).await);
    for dialect in &DIALECTS {
        let twin = open.twin(&[ALL, ("COMPAT", dialect.name)]).await;
        twin.send(dialect.logs_in(&ann)).await.has(401, json!({"challenge": "*"}));
    }
    assert_eq!(stack.items("session").len(), 1);
    let newcomer = challenge(google.sign_in(&stack, &Person::fresh(), json!({})).await);
    assert_eq!(claims(&stack.send(enrols(&stack, &newcomer).await).await.tokens().access)["idp"], "google");
}

#[tokio::test]
async fn a_contract_whose_sign_up_gives_tokens_makes_the_account_and_asks_for_the_address_first() {
    let (stack, ann) = (Stack::with(&[ALL, ("COMPAT", "camel")]).await, Person::fresh());
    for request in [DIALECTS[1].signs_up(&ann), DIALECTS[1].logs_in(&ann)] {
        stack.send(request).await.fails(400, "email_not_verified");
    }
    challenge(stack.verify(&ann).await);
}

#[tokio::test]
async fn whoever_has_only_the_password_cannot_enrol_over_the_owners_factor() {
    let stack = Stack::with(&[ALL]).await;
    let ann = stack.unverified().await;
    let own = challenge(stack.verify(&ann).await);
    let thiefs = enrols(&stack, &challenge(stack.send(ann.logs_in(PASSWORD)).await)).await;
    let reply = stack.send(enrols(&stack, &own).await).await;
    let (recovery, tokens) = (reply.at("/data/recovery_codes/0"), reply.tokens());
    stack.send(thiefs.clone()).await.fails(401, "invalid_challenge");

    let (device, id) = stack.add_passkey(&tokens).await;
    stack.send(tokens.posts("/auth/totp/disable", json!({"password": PASSWORD, "code": recovery}))).await.is(200);
    stack.send(thiefs).await.fails(401, "invalid_challenge");
    stack.send(ann.logs_in(PASSWORD)).await.says(400, "Sign in with your passkey").refuses("passkey_required");
    stack.send(tokens.confirms(&format!("/auth/passkeys/{id}/remove"))).await.refuses("last_required_factor");
    stack.send(device.signs_in(&stack).await).await.is(200);
}

#[tokio::test]
async fn a_new_password_ends_an_enrolment() {
    let stack = Stack::with(&[ALL]).await;
    let ann = stack.unverified().await;
    let thiefs = enrols(&stack, &challenge(stack.verify(&ann).await)).await;
    stack.reset(&stack.reset_token(&ann).await, NEW_PASSWORD).await.is(200);
    stack.send(thiefs).await.fails(401, "invalid_challenge");
}

#[tokio::test]
async fn a_session_of_one_factor_does_not_become_an_admins() {
    let stack = Stack::with(&[("REQUIRE_MFA", "admins")]).await;
    let (ann, before) = stack.member().await;
    stack.assert_alive(&before).await;
    stack.set(&ann, Changes { role: Some(Role::Admin), ..Changes::default() }).await;
    stack.assert_dead(&before).await;
    stack.send(get("/admin/users").bearer(&before.access)).await.is(401);

    let after = stack.send(enrols(&stack, &challenge(stack.send(ann.logs_in(PASSWORD)).await)).await).await.tokens();
    stack.send(get("/admin/users").bearer(&after.access)).await.is(200);
    stack.send(get("/auth/sessions").bearer(&after.access)).await.has(200, json!({"data": {"sessions": [{}]}}));
    stack.assert_dead(&before).await;
}

async fn confirm_on_the_page(stack: &Stack, browser: &mut Browser<'_>, page: &Reply) {
    let secret = between(&page.text, "<code id=\"secret\">", "<");
    browser.submit("enroll", &[("code", "000000")]).await.shows(401, secret);
    browser.double_click("enroll", &[("code", &totp_code(stack, secret))]).await.shows(200, "Save your recovery codes");
}

#[tokio::test]
async fn the_pages_show_the_seed_then_the_recovery_codes_and_then_lead_on_to_the_client() {
    let open = Stack::start().await;
    let ((ann, _), app, stack) = (open.member().await, open.client(|_| ()).await, open.twin(&[ALL]).await);
    let mut browser = Browser::new(&stack);
    browser.open(&app.authorizes(&[])).await;
    let page = browser.submit("sign-in", &[("email_or_username", &ann.email), ("password", PASSWORD)]).await;
    browser.clone().open("/account/settings").await.shows(200, "Forgot your password?");
    confirm_on_the_page(&stack, &mut browser, &page).await;
    let issued = stack.send(app.redeems(&browser.follow("I have saved them").await, &[])).await;
    assert_eq!(issued.id_claims()["amr"], json!(["pwd", "otp", "mfa"]));
}

#[tokio::test]
async fn the_pages_lead_someone_from_a_provider_to_the_seed_in_that_browser_alone() {
    let stack = Stack::with(&[ALL]).await;
    let (google, mut browser) = (stack.provider(Google).await, Browser::new(&stack));
    let callback = browser.is_approved(&google, google.says(&Person::fresh(), json!({}))).await;
    let page = browser.open(&callback).await;
    Browser::new(&stack).open(&browser.address_bar()).await.shows(401, "expired");
    confirm_on_the_page(&stack, &mut browser, &page).await;
    browser.follow("I have saved them").await.shows(200, "Your account");
}

#[tokio::test]
async fn a_passkey_that_a_claimed_domain_has_made_useless_does_not_stand_in_the_way() {
    let open = Stack::start().await;
    let (ann, tokens) = open.member().await;
    open.add_passkey(&tokens).await;
    let company = open.provider_with("acme", Oidc, |provider| provider.domains = vec!["example.com".into()]).await;
    let stack = open.twin(&[ALL]).await;
    let challenge = challenge(company.sign_in(&stack, &ann, json!({})).await);
    stack.send(enrols(&stack, &challenge).await).await.is(200);
}

#[tokio::test]
async fn a_provider_does_not_lead_to_an_app_that_would_end_a_cognito_password() {
    let (stack, ann) = (Stack::with(&[ALL]).await, Person::fresh());
    let google = stack.provider(Google).await;
    challenge(google.sign_in(&stack, &ann, json!({})).await);
    let cx = stack.operator();
    let user = admin::find(&cx, &ann.email).await.unwrap();
    admin::delete(&cx, &user).await.unwrap();
    let mut account = transfer::export(&cx, user.into_inner()).unwrap();
    let client = json!({"pool": "eu-west-1_AbC123", "id": "client", "secret": null});
    account.cognito = serde_json::from_value(json!({"username": "ann", "sub": "1", "client": client})).unwrap();
    transfer::import(&cx, &account, 1).await.unwrap();
    google
        .sign_in(&stack, &ann, json!({}))
        .await
        .says(400, "Sign in with your password first, or reset it")
        .refuses("cognito_password_required");
}
