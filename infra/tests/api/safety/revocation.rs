//! Rule 2: nothing outlives what it rests on.

use postern_shared::flows::accounts::{Email, admin};
use postern_shared::flows::identities::providers;
use postern_shared::services::passwords::NewPassword;

use super::*;
use crate::oauth::devices::{begin, enter, tv};
use crate::oauth::third_parties::third_party;

#[tokio::test]
async fn a_new_password_ends_a_device_approval_from_the_same_session() {
    let stack = Stack::start().await;
    let (tv, (ann, _)) = (tv(&stack, true).await, stack.member().await);
    let (mut browser, (user_code, poll)) = (Browser::signed_in(&stack, &ann).await, begin(&stack, &tv).await);
    enter(&mut browser, &user_code).await;
    browser.submit("device-consentallow", &[]).await.shows(200, "Your device is connected");

    browser.open("/account/settings").await;
    browser.submit("password", &[("current_password", PASSWORD), ("new_password", NEW_PASSWORD)]).await.is(200);
    stack.send(poll).await.errs(400, "invalid_grant");
}

#[tokio::test]
async fn removing_a_provider_ends_its_sessions_for_good() {
    let stack = Stack::start().await;
    let (google, (ann, by_password)) = (stack.provider(crate::providers::Google).await, stack.member().await);
    let tokens = google.sign_in(&stack, &ann, json!({})).await.tokens();

    providers::remove(&stack.operator(), "google").await.unwrap();
    stack.send(tokens.posts("/auth/change-password", json!({"new_password": NEW_PASSWORD}))).await.is(401);
    stack.assert_dead(&tokens).await;
    stack.provider(crate::providers::Google).await;
    stack.assert_dead(&tokens).await;
    stack.assert_alive(&by_password).await;
}

#[tokio::test]
async fn claiming_a_domain_ends_its_other_sessions_even_for_a_user_who_is_then_moved_out() {
    let stack = Stack::start().await;
    let ((_, anns), (bob, bobs)) = (stack.member().await, stack.member().await);
    claim_domain(&stack).await;
    stack.assert_dead(&anns).await;

    let email = Email::parse("bob@example.org").ok();
    stack.set(&bob, Changes { email, ..Changes::default() }).await;
    stack.assert_dead(&bobs).await;
    providers::remove(&stack.operator(), "acme").await.unwrap();
    stack.assert_dead(&anns).await;
}

#[tokio::test]
async fn a_clients_session_ends_with_the_lifetime_of_the_sign_in_that_it_came_from() {
    let stack = Stack::with(&[("SESSION_LIFETIME", "10h")]).await;
    let (app, (ann, _)) = (stack.client(|_| ()).await, stack.member().await);
    let mut browser = Browser::signed_in(&stack, &ann).await;
    stack.pass(hours(9));
    let tokens = app.tokens(&stack, &mut browser, &[]).await;

    stack.pass(minutes(59));
    let tokens = stack.send(app.refreshes(&tokens, &[])).await.is(200);
    stack.pass(minutes(2));
    stack.send(app.refreshes(&tokens, &[])).await.errs(400, "invalid_grant");
}

#[tokio::test]
async fn lifting_require_mfa_revives_no_session() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    stack.twin(&[("REQUIRE_MFA", "all")]).await.assert_dead(&tokens).await;

    let lifted = stack.twin(&[]).await;
    lifted.assert_dead(&tokens).await;
    lifted.assert_alive(&lifted.log_in(&ann).await).await;
}

#[tokio::test]
async fn demoting_and_promoting_a_client_revives_no_session() {
    let stack = Stack::start().await;
    let (app, (ann, _)) = (stack.client(|_| ()).await, stack.member().await);
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let tokens = app.tokens(&stack, &mut browser, &[]).await;
    for is_first_party in [false, true] {
        stack.change(&app, |client| client.is_first_party = is_first_party).await;
    }
    stack.send(tokens.opens("/auth/me")).await.is(401);
    stack.send(app.refreshes(&tokens, &[])).await.errs(400, "invalid_grant");
    stack.send(app.tokens(&stack, &mut browser, &[]).await.opens("/auth/me")).await.is(200);
}

#[tokio::test]
async fn a_machines_token_stays_ended_when_its_scope_is_given_back() {
    let stack = Stack::start().await;
    let machine = stack.machine(&["postern:admin"]).await;
    let token = stack.send(machine.asks_for_own_token(&[])).await.is(200);
    stack.change(&machine, |client| client.scopes.clear()).await;
    stack.change(&machine, |client| client.scopes.push("postern:admin".into())).await;

    stack.send(token.opens("/admin/users")).await.is(401);
    stack.send(stack.send(machine.asks_for_own_token(&[])).await.opens("/admin/users")).await.is(200);
}

#[tokio::test]
async fn an_authorization_request_is_answered_once() {
    let stack = Stack::start().await;
    let (app, (ann, _)) = (third_party(&stack).await, stack.member().await);
    let mut browser = Browser::signed_in(&stack, &ann).await;
    for (first, outcome) in [("consentdeny", "error"), ("consentallow", "code")] {
        browser.open(&app.authorizes(&[])).await.is(200);
        let mut second_tab = browser.clone();
        browser.submit(first, &[]).await.answered(outcome);
        second_tab.submit("consentallow", &[("once", "another showing")]).await.shows(400, "Go back to the app");
    }
}

#[tokio::test]
async fn an_expired_refresh_token_still_ends_the_session_of_a_thief() {
    let stack = Stack::start().await;
    let (_, owner) = stack.member().await;
    let mut thief = owner.clone();
    for _ in 0..2 {
        stack.pass(hours(13));
        thief = stack.send(thief.refreshes()).await.tokens();
    }
    stack.send(owner.refreshes()).await.fails(401, "invalid_refresh_token");
    stack.assert_dead(&thief).await;
}

#[tokio::test]
async fn an_expired_refresh_token_whose_successor_is_unused_is_no_sign_of_theft() {
    let stack = Stack::start().await;
    let (_, first) = stack.member().await;
    stack.pass(hours(13));
    let second = stack.send(first.refreshes()).await.tokens();
    stack.pass(hours(13));
    stack.send(first.refreshes()).await.fails(401, "invalid_refresh_token");
    stack.send(second.refreshes()).await.is(200);
}

#[tokio::test]
async fn an_expired_authorization_code_that_was_used_before_still_ends_its_session() {
    let stack = Stack::start().await;
    let (app, (ann, _)) = (stack.client(|_| ()).await, stack.member().await);
    let answer = Browser::signed_in(&stack, &ann).await.open(&app.authorizes(&[])).await;
    let thief = stack.send(app.redeems(&answer, &[])).await.is(200);
    stack.pass(minutes(3));
    stack.send(app.redeems(&answer, &[])).await.errs(400, "invalid_grant");
    stack.send(thief.opens("/auth/me")).await.is(401);
}

#[tokio::test]
async fn logout_with_only_a_refresh_cookie_asks_first_and_then_ends_that_session() {
    let stack = Stack::with(&[("REFRESH_COOKIE", "true"), ("REFRESH_COOKIE_SAME_SITE", "Lax")]).await;
    let ann = stack.twin(&[]).await.member().await.0;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    browser.cookies.remove("postern-session");
    let refresh = post("/auth/refresh-token", json!({"refresh_token": browser.cookies["postern-refresh"]}));

    browser.open("/logout").await.shows(200, "Sign out?");
    assert_ne!(browser.cookies["postern-refresh"], "");
    browser.submit("logout", &[]).await.shows(200, "signed out");
    assert_eq!(browser.cookies["postern-refresh"], "");
    stack.send(refresh).await.is(401);
}

#[tokio::test]
async fn a_stored_reply_is_not_repeated_after_its_session_has_ended() {
    let stack = Stack::start().await;
    let (ann, elsewhere) = stack.member().await;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    browser.submit("totp-enroll", &[("password", PASSWORD)]).await;
    let secret = stack.send(browser.gets("/account/totp-setup")).await.text;
    let code = totp_code(&stack, &between(&secret, "secret=", "&").replace(' ', ""));
    let confirms = browser.posts("totp-confirm", &[("code", &code)]);
    stack.send(confirms.clone()).await.shows(200, "Save your recovery codes");
    stack.send(confirms.clone()).await.shows(200, "Save your recovery codes");

    stack.send(elsewhere.posts("/auth/logout-all", json!({}))).await.is(200);
    stack.send(confirms).await.is(303);
}

#[tokio::test]
async fn a_disabled_account_is_sent_no_link_or_code_and_enabling_it_revives_none() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true")]).await;
    let (ann, _) = stack.member().await;
    let link = stack.reset_token(&ann).await;
    stack.deactivate(&ann).await;
    let mailed = stack.mails(&ann.email).await.len();
    for path in ["/auth/forgot-password", "/auth/email-code"] {
        stack.send(ann.asks(path)).await.is(200);
    }
    assert_eq!(stack.mails(&ann.email).await.len(), mailed);
    stack.set(&ann, Changes { is_active: Some(true), ..Changes::default() }).await;
    stack.reset(&link, NEW_PASSWORD).await.fails(400, "invalid_link");
}

#[tokio::test]
async fn a_new_request_to_change_email_ends_the_earlier_link_while_the_hook_is_down() {
    let hook = TeamServer::start().await;
    hook.answers(200, json!({"allow": true}));
    let stack = hook.behind("SIGN_UP_HOOK_URL", &[("COMPAT", "flask")]).await;
    let tokens = stack.squat(&Person::fresh()).await;
    let moves = |to| tokens.posts("/auth/change-email", json!({"new_email": to, "password": STRANGERS_PASSWORD}));
    stack.send(moves("mistyped@example.com")).await.is(200);

    hook.answers(500, "");
    stack.send(moves("right@example.com")).await.is(503);
    let token = stack.link_token("mistyped@example.com").await;
    stack.post("/auth/confirm-email-change", json!({"token": token})).await.fails(400, "invalid_link");
}

#[tokio::test]
async fn an_apps_silent_renewals_make_room_before_the_users_phone_does() {
    let stack = Stack::with(&[("MAX_SESSIONS", "5")]).await;
    let (app, (ann, phone)) = (stack.client(|_| ()).await, stack.member().await);
    stack.pass(minutes(1));
    let mut browser = Browser::signed_in(&stack, &ann).await;
    for _ in 0..6 {
        stack.pass(minutes(1));
        app.tokens(&stack, &mut browser, &[("prompt", "none")]).await;
    }
    stack.log_in(&ann).await;
    stack.assert_alive(&phone).await;
}

#[tokio::test]
async fn the_code_that_links_a_provider_ends_with_the_password() {
    let stack = Stack::start().await;
    let (untrusted, (ann, tokens)) = (stack.provider_with("other", Oidc, |_| ()).await, stack.member().await);
    let step = untrusted.sign_in(&stack, &ann, json!({})).await;
    let answers = crate::providers::adds(&step, json!({"code": stack.code(&ann.email).await}));
    stack.send(tokens.changes_password()).await.is(200);
    stack.send(answers).await.fails(400, "code_expired");
}

#[tokio::test]
async fn an_invitation_ends_for_good_when_its_account_is_disabled_or_is_given_a_password() {
    let stack = Stack::start().await;
    let (cx, none) = (stack.operator(), Changes::default);
    let password = NewPassword::parse(PASSWORD, "password", &cx).ok();
    let disables_and_enables = [false, true].map(|is_active| Changes { is_active: Some(is_active), ..none() });
    for changes in [Vec::from(disables_and_enables), vec![Changes { password, ..none() }]] {
        let ann = Person::fresh();
        admin::invite(&cx, Email::parse(&ann.email).unwrap(), &none()).await.unwrap();
        let invitation = stack.link_token(&ann.email).await;
        for change in changes {
            stack.set(&ann, change).await;
        }
        stack.reset(&invitation, NEW_PASSWORD).await.fails(400, "invalid_link");
    }
}
