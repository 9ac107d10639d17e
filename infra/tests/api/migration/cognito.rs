//! Users whose passwords a Cognito pool still checks.

use futures_util::future::join;
use postern_shared::flows::accounts::admin::{self, Changes};
use postern_shared::flows::accounts::transfer::{self, Account, CognitoClient, CognitoUser};

use crate::compat::DIALECTS;
use crate::harness::wire::Fault;
use crate::harness::*;
use crate::migration::imported::{account, import};
use crate::providers::Google;

const SUB: &str = "the-sub";
const ENDPOINT: &str = "AWS_ENDPOINT_URL_COGNITO_IDENTITY_PROVIDER";

struct Scene {
    stack: Stack,
    pool: Pool,
    ann: Person,
}

impl Scene {
    async fn with(variables: Variables<'_>) -> Self {
        let pool = Pool::start().await;
        let stack = Stack::with(&[variables, &[(ENDPOINT, &pool.url)]].concat()).await;
        let scene = Self { stack, pool, ann: Person::fresh() };
        scene.import(&scene.ann, "ann", true).await;
        scene
    }

    async fn import(&self, person: &Person, username: &str, email_verified: bool) {
        let client = CognitoClient { pool: "eu-west-1_AbC".into(), id: "client1".into(), secret: Some("hush".into()) };
        let cognito = Some(CognitoUser { username: username.into(), sub: SUB.into(), client: Some(client) });
        import(&self.stack, &Account { password_hash: None, cognito, email_verified, ..account(person) }).await;
    }

    async fn log_in(&self) -> Reply {
        self.stack.send(self.ann.logs_in(PASSWORD)).await
    }

    async fn challenge(&self) -> String {
        self.pool.will_challenge("SOFTWARE_TOKEN_MFA", json!({}));
        self.log_in().await.fails(401, "second_factor_required").at("/data/challenge")
    }

    async fn answer(&self, challenge: &str, code: &str) -> Reply {
        self.stack.post("/auth/second-factor", json!({"challenge": challenge, "code": code})).await
    }

    async fn log_in_with_code(&self) -> Tokens {
        let challenge = self.challenge().await;
        self.pool.will_sign_in(SUB);
        self.answer(&challenge, "123 456").await.tokens()
    }

    async fn mails_about(&self, person: &Person, subject: &str) -> usize {
        self.stack.mails(&person.email).await.iter().filter(|mail| mail.subject.contains(subject)).count()
    }
}

#[tokio::test]
async fn the_first_login_on_any_route_asks_the_pool_and_no_later_one_does() {
    for dialect in &DIALECTS {
        let Scene { stack, pool, ann } = Scene::with(&[("COMPAT", dialect.name)]).await;
        assert!(!json!(stack.items("user")).to_string().contains("hush"));
        pool.will_sign_in(SUB);
        dialect.log_in(&stack, &ann).await;
        stack.log_in(&ann).await;
        let parameters = json!({"USERNAME": "ann", "PASSWORD": PASSWORD, "SECRET_HASH": "TnLdSlSpBa9ceV3ujigu9DdkXY6fsxpH73juUa8ZKAc="});
        let expected = json!({"AuthFlow": "USER_PASSWORD_AUTH", "AuthParameters": parameters, "ClientId": "client1",
            "target": "AWSCognitoIdentityProviderService.InitiateAuth"});
        assert_eq!(pool.requests(), [expected]);
        assert!(stack.items("user")[0]["password_hash"]["S"].as_str().unwrap().starts_with("$argon2id$"));
        assert!(stack.mails(&ann.email).await.is_empty());
    }
}

#[tokio::test]
async fn two_first_logins_at_once_both_get_in() {
    let scene = Scene::with(&[]).await;
    (0..2).for_each(|_| scene.pool.will_sign_in(SUB));
    let (one, other) = join(scene.log_in(), scene.log_in()).await;
    for reply in [one, other] {
        scene.stack.assert_alive(&reply.tokens()).await;
    }
}

#[tokio::test]
async fn a_refusal_and_another_users_tokens_are_a_wrong_password_and_our_limit_comes_first() {
    let scene = Scene::with(&[("RATE_LIMITS", "failed-logins=4/hour,failed-logins-per-client=off")]).await;
    let usual = scene.stack.send(Person::fresh().logs_in(PASSWORD)).await.text;
    scene.pool.will_refuse("NotAuthorizedException");
    scene.pool.will_refuse("com.amazonaws#UserNotFoundException");
    scene.pool.will_sign_in("whoever-has-the-username-now");
    for _ in 0..3 {
        assert_eq!(scene.log_in().await.is(401).text, usual);
    }
    scene.stack.send(scene.ann.logs_in(&"x".repeat(257))).await.is(401);
    scene.log_in().await.is(429);
    assert_eq!(scene.pool.requests().len(), 3);
    assert!(scene.stack.items("user")[0]["password_hash"].is_null());
}

#[tokio::test]
async fn an_outage_is_a_503_that_costs_no_guess() {
    let scene = Scene::with(&[("RATE_LIMITS", "failed-logins=1/hour")]).await;
    scene.pool.will_refuse("TooManyRequestsException");
    scene.pool.will_refuse("ResourceNotFoundException");
    scene.pool.will_challenge("CUSTOM_CHALLENGE", json!({}));
    scene.pool.will_answer(502, json!("Bad gateway"));
    scene.pool.will_answer(500, json!({}));
    for _ in 0..5 {
        scene.log_in().await.is(503);
    }
    scene.pool.will_answer(0, Value::Null);
    let hurried = scene.stack.twin_with_real_timeouts(&[(ENDPOINT, &scene.pool.url), ("RATE_LIMITS", "off")]).await;
    hurried.send(scene.ann.logs_in(PASSWORD)).await.is(503);

    let challenge = scene.challenge().await;
    for _ in 0..11 {
        scene.pool.will_refuse("InternalErrorException");
        scene.answer(&challenge, "123456").await.is(503);
    }
}

#[tokio::test]
async fn whoever_the_pool_will_never_let_in_is_mailed_a_link_that_ends_its_say() {
    let scene = Scene::with(&[]).await;
    for (name, is_verified, code) in [
        ("NEW_PASSWORD_REQUIRED", true, "invalid_credentials"),
        ("MFA_SETUP", true, "invalid_credentials"),
        ("PasswordResetRequiredException", true, "invalid_credentials"),
        ("UserNotConfirmedException", true, "invalid_credentials"),
        ("UserNotConfirmedException", false, "email_not_verified"),
    ] {
        let bob = Person::fresh();
        scene.import(&bob, "bob", is_verified).await;
        if name.ends_with("Exception") {
            scene.pool.will_refuse(name)
        } else {
            scene.pool.will_challenge(name, json!({}))
        }
        assert_eq!(scene.stack.send(bob.logs_in("temporary")).await.json["code"], code);
        scene.stack.reset(&scene.stack.link_token(&bob.email).await, PASSWORD).await.is(200);
        scene.stack.log_in(&bob).await;
        assert_eq!(scene.mails_about(&bob, "Check your two-step").await, 1);
    }
}

#[tokio::test]
async fn a_user_who_must_set_up_a_factor_gets_in_if_the_username_is_the_sub() {
    let (scene, bob) = (Scene::with(&[]).await, Person::fresh());
    scene.import(&bob, SUB, true).await;
    scene.pool.will_challenge("MFA_SETUP", json!({}));
    scene.stack.log_in(&bob).await;
    assert_eq!(scene.mails_about(&bob, "Check your two-step").await, 1);
}

#[tokio::test]
async fn the_pools_second_factor_is_asked_for_until_one_of_ours_takes_its_place() {
    let scene = Scene::with(&[]).await;
    let challenge = scene.challenge().await;
    scene.answer(&challenge, &"2".repeat(24)).await.fails(401, "invalid_second_factor");
    scene.pool.will_refuse("CodeMismatchException");
    scene.answer(&challenge, "000000").await.fails(401, "invalid_second_factor");
    scene.pool.will_sign_in("whoever-has-the-username-now");
    scene.answer(&challenge, "123456").await.fails(401, "invalid_challenge");
    assert!(scene.stack.items("user")[0]["password_hash"].is_null());

    scene.log_in_with_code().await;
    assert_eq!(scene.pool.requests().last().unwrap()["ChallengeResponses"]["SOFTWARE_TOKEN_MFA_CODE"], "123456");
    let tokens = scene.log_in_with_code().await;
    assert_eq!(claims(&tokens.access)["amr"], json!(["pwd", "otp", "mfa"]));
    scene.stack.send(tokens.me()).await.has(200, json!({"data": {"user": {"awaiting_cognito": true}}}));

    let older = scene.challenge().await;
    let (_, recovery) = scene.stack.add_totp(&tokens).await;
    scene.answer(&older, "123456").await.fails(401, "invalid_challenge");
    scene.answer(&scene.log_in().await.at("/data/challenge"), &recovery[0]).await.is(200);
    assert_eq!(
        [scene.mails_about(&scene.ann, "again").await, scene.mails_about(&scene.ann, "Check your").await],
        [1, 0]
    );
}

#[tokio::test]
async fn a_texted_code_works_on_the_pages_which_then_ask_for_an_app() {
    let scene = Scene::with(&[]).await;
    scene.pool.will_challenge("SELECT_MFA_TYPE", json!({"MFAS_CAN_CHOOSE": r#"["SMS_MFA"]"#}));
    scene.pool.will_challenge("SMS_MFA", json!({"CODE_DELIVERY_DESTINATION": "+*******2233"}));
    scene.pool.will_sign_in(SUB);
    let mut browser = Browser::new(&scene.stack);
    browser.sign_in("", &scene.ann).await.shows(200, "that we sent to +*******2233");
    browser.submit("second-factor", &[("code", "123456")]).await.shows(200, "Set up two-step verification again");
    let requests = scene.pool.requests();
    assert_eq!(
        [&requests[1]["ChallengeResponses"]["ANSWER"], &requests[2]["ChallengeResponses"]["SMS_MFA_CODE"]],
        ["SMS_MFA", "123456"]
    );
}

#[tokio::test]
async fn no_other_way_in_drops_the_pools_second_factor_in_silence() {
    let (scene, unverified) = (Scene::with(&[("EMAIL_CODE_LOGIN", "true")]).await, Person::fresh());
    let (stack, cx) = (&scene.stack, scene.stack.operator());
    scene.import(&unverified, "bob", false).await;
    for person in [&scene.ann, &unverified] {
        stack.send(person.asks("/auth/email-code")).await.is(200);
        let code = json!({"email": person.email, "code": stack.code(&person.email).await});
        stack.post("/auth/email-code/verify", code.clone()).await.refuses("cognito_password_required");
        let user = admin::find(&cx, &person.email).await.unwrap();
        let removed = admin::update(&cx, &user, &Changes { remove_totp: true, ..Changes::default() }).await;
        assert_eq!(removed.err().and_then(|error| error.reason()), Some("factor_held_by_cognito"));

        transfer::close_cognito(&cx, &user).await.unwrap();
        stack.post("/auth/email-code/verify", code).await.is(200);
        assert_eq!(scene.mails_about(person, "Check your two-step").await, 1);
    }

    for way in ["new password", "operator", "turned off at the pool"] {
        let scene = Scene::with(&[]).await;
        let tokens = scene.log_in_with_code().await;
        match way {
            "new password" => drop(scene.stack.send(tokens.changes_password()).await.is(200)),
            "operator" => scene.stack.set(&scene.ann, Changes { remove_totp: true, ..Changes::default() }).await,
            _ => {
                scene.pool.will_sign_in(SUB);
                scene.log_in().await.is(200);
            }
        }
        assert_eq!(scene.mails_about(&scene.ann, "Check your two-step").await, 1, "{way}");
        assert!(scene.stack.items("user")[0]["cognito"].is_null());
    }
}

#[tokio::test]
async fn verifying_the_email_address_does_not_sign_in_past_the_pool() {
    let (scene, bob) = (Scene::with(&[]).await, Person::fresh());
    scene.import(&bob, "bob", false).await;
    scene.stack.send(bob.asks("/auth/resend-code")).await.is(200);
    scene.stack.verify(&bob).await.refuses("verified_cognito_user");
    assert!(admin::find(&scene.stack.operator(), &bob.email).await.unwrap().email_verified);
}

#[tokio::test]
async fn a_linked_provider_does_not_skip_a_second_factor_that_the_pool_has_asked_for() {
    let scene = Scene::with(&[]).await;
    let (stack, google) = (&scene.stack, scene.stack.provider(Google).await);
    let (tokens, claims) = (scene.log_in_with_code().await, google.says(&scene.ann, json!({})));
    stack.send(google.links(stack, &tokens, &claims).await).await.is(200);
    stack.send(google.signs_in(stack, &claims).await).await.refuses("cognito_factor_not_moved");
}

#[tokio::test]
async fn closing_the_pool_tells_those_with_a_factor_now_and_the_others_when_they_return() {
    let (scene, bob) = (Scene::with(&[]).await, Person::fresh());
    let (stack, cx) = (&scene.stack, scene.stack.operator());
    scene.import(&bob, "bob", true).await;
    scene.log_in_with_code().await;
    for (person, told) in [(&scene.ann, 1), (&bob, 0)] {
        assert!(transfer::close_cognito(&cx, &admin::find(&cx, &person.email).await.unwrap()).await.unwrap());
        assert_eq!(scene.mails_about(person, "Check your two-step").await, told);
    }
    scene.log_in().await.is(200);
    stack.send(bob.logs_in(PASSWORD)).await.is(401);
    stack.reset(&stack.link_token(&bob.email).await, PASSWORD).await.is(200);
    assert_eq!(scene.mails_about(&bob, "Check your two-step").await, 1);
}

#[tokio::test]
async fn an_outage_does_not_fill_an_offices_failures_on_the_pages() {
    let scene = Scene::with(&[]).await;
    let mut browser = Browser::new(&scene.stack).at("203.0.113.7");
    for _ in 0..12 {
        scene.pool.will_answer(500, json!({}));
        browser.sign_in("", &scene.ann).await.is(503);
    }
    scene.pool.will_sign_in(SUB);
    browser.sign_in("", &scene.ann).await.shows(200, "Your account");
}

#[tokio::test]
async fn a_contract_that_admits_the_unverified_does_so_after_their_second_factor_too() {
    let (scene, bob) = (Scene::with(&[("COMPAT", "camel")]).await, Person::fresh());
    scene.import(&bob, "bob", false).await;
    scene.pool.will_challenge("SOFTWARE_TOKEN_MFA", json!({}));
    let asked = scene.stack.send(DIALECTS[1].logs_in(&bob)).await;
    scene.pool.will_sign_in(SUB);
    scene.answer(between(&asked.text, r#""challenge":""#, "\""), "123456").await.is(200);
}

#[tokio::test]
async fn a_first_login_that_the_table_fails_at_any_call_can_be_tried_again() {
    for fault in [Fault::AccessDenied, Fault::LostReply] {
        for at in 0.. {
            let scene = Scene::with(&[]).await;
            (0..2).for_each(|_| scene.pool.will_sign_in(SUB));
            scene.stack.wire.inject(move |place, _, _| (place == at).then_some(fault));
            let status = scene.log_in().await.status;
            let (operations, _) = scene.stack.wire.heal();
            assert!([200, 503].contains(&status), "{fault:?} at {at} gave {status}");
            scene.stack.assert_alive(&scene.log_in().await.tokens()).await;
            assert!(scene.stack.items("user")[0]["cognito"].is_null());
            if at >= operations.len() {
                break;
            }
        }
    }
}
