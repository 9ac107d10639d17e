//! The released functions still give the results that release 0.2.0 gave.
#![expect(deprecated)]

use postern_shared::accounts::{self, Email, LinkPurpose, Proof, TypedCode};
use postern_shared::factors::totp;
use postern_shared::http::fields::CurrentPassword;
use postern_shared::http::form::Form;
use postern_shared::limits::{Fairly, Rate};
use postern_shared::passwords::Password;
use postern_shared::sessions::{self, Grant, Login};
use postern_shared::{Client, Context, Error, Policy, Result, form};

use crate::harness::*;

fn request(stack: &Stack) -> Context {
    Context::new(stack.app.clone(), &Policy::NATIVE, Client::default(), PUBLIC_URL.into())
}

async fn log_in(stack: &Stack, person: &Person) -> Result<Grant> {
    sessions::log_in(&request(stack), &Login::parse(&person.email).unwrap(), &Password::parse(PASSWORD).unwrap()).await
}

#[tokio::test]
async fn the_next_step_of_a_sign_in_is_an_error() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    assert_eq!(log_in(&stack, &ann).await.unwrap().user.email.as_str(), ann.email);

    let (_, recovery_codes) = stack.add_totp(&tokens).await;
    let Err(Error::SecondFactorRequired { challenge }) = log_in(&stack, &ann).await else { panic!("no challenge") };
    let grant = totp::complete_login(&request(&stack), &challenge, &TypedCode::new(&recovery_codes[0])).await.unwrap();
    stack.send(get("/auth/me").bearer(&grant.access_token)).await.is(200);
}

#[tokio::test]
async fn a_verification_whose_sign_in_must_go_on_has_the_challenge_inside() {
    let stack = Stack::with(&[("REQUIRE_MFA", "all")]).await;
    let ann = stack.unverified().await;
    let code = TypedCode::new(&stack.code(&ann.email).await);
    let proof = Proof::Code { email: Email::parse(&ann.email).unwrap(), code };
    let settled = accounts::verify_email_and_admit(&request(&stack), &proof).await.unwrap();
    assert!(matches!(settled.outcome, Err(Error::EnrollmentRequired { .. })) && settled.password_link.is_none());
}

#[tokio::test]
async fn a_refusal_is_a_factor_state() {
    let stack = Stack::start().await;
    let (cx, (_, tokens)) = (request(&stack), stack.member().await);
    let caller = sessions::authenticate(&cx, &tokens.access).await.unwrap();
    let refused = totp::confirm(&cx, &caller, &TypedCode::new("123456")).await;
    assert_eq!(refused, Err(Error::FactorState("There is no enrolment to confirm")));
}

#[tokio::test]
async fn a_failed_hook_is_unavailable_and_is_not_counted_as_a_wrong_password() {
    let team = TeamServer::start().await;
    let stack = team.behind("TOKEN_HOOK_URL", &[]).await;
    let (ann, _) = stack.member().await;
    team.answers(500, "");
    let Err(error @ Error::Unavailable { .. }) = log_in(&stack, &ann).await else { panic!("no outage") };
    assert!(error.is_from_a_hook() && error.is_outage() && Fairly::Failures.forgives(Some(&error)));
}

#[tokio::test]
async fn a_form_does_not_ask_for_the_password_of_a_caller_who_has_none() {
    form! { struct Deletion { password: CurrentPassword } }
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true")]).await;
    for (tokens, is_excused) in [(stack.without_password().await.1, true), (stack.member().await.1, false)] {
        let cx = request(&stack);
        sessions::authenticate(&cx, &tokens.access).await.unwrap();
        assert_eq!(Deletion::parse(None, &cx).is_ok_and(|form| form.password.given().is_none()), is_excused);
    }
}

#[tokio::test]
async fn a_link_leads_to_the_return_to_in_the_context() {
    let stack = Stack::start().await;
    let (cx, (ann, _)) = (request(&stack), stack.member().await);
    cx.return_to.set("https://app.example.com/inbox".parse().unwrap()).unwrap();
    accounts::forgot_password(&cx, &Email::parse(&ann.email).unwrap()).await.unwrap();
    let destination = accounts::link_destination(&cx, LinkPurpose::ResetPassword, &stack.link_token(&ann.email).await);
    assert_eq!(destination.as_deref(), Some("https://app.example.com/inbox"));
}

#[tokio::test]
async fn a_refresh_counts_the_limit_in_the_context() {
    let stack = Stack::start().await;
    let (mut cx, (_, tokens)) = (request(&stack), stack.member().await);
    cx.session_limit = Some(Rate { max: 100, window_secs: 3600 });
    sessions::refresh(&cx, &tokens.refresh).await.unwrap();
    assert_eq!(cx.session_standing.get().map(|standing| standing.remaining()), Some(99));
}
