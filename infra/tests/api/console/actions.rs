//! What an admin does to a user with one button.

use postern_shared::flows::accounts::Email;
use postern_shared::flows::accounts::admin::Changes;
use postern_shared::services::mail::suppression;

use super::{at_the_console, page_of};
use crate::harness::*;
use crate::providers::Google;

/// Follows the link on the user's page, and says yes.
async fn agree(browser: &mut Browser<'_>, tokens: &Tokens, link: &str) -> Reply {
    browser.open(&page_of(tokens)).await;
    browser.follow(link).await.shows(200, "Cancel");
    browser.double_click("user", &[]).await
}

#[tokio::test]
async fn asking_changes_nothing_and_agreeing_is_on_record_with_the_admins_name() {
    let stack = Stack::start().await;
    let ((boss, mut browser), (ann, tokens)) = (at_the_console(&stack).await, stack.member().await);
    for link in ["Disable", "Delete", "Sign out everywhere", "End"] {
        browser.open(&page_of(&tokens)).await;
        browser.follow(link).await.shows(200, &ann.email);
    }
    stack.assert_alive(&tokens).await;

    agree(&mut browser, &tokens, "Disable").await.shows(200, &format!("disabled · by {}", boss.email));
    stack.send(ann.logs_in(PASSWORD)).await.fails(400, "account_deactivated");
    browser.submit("userenable", &[]).await.shows(200, "They can sign in again");
    stack.log_in(&ann).await;

    agree(&mut browser, &tokens, "Delete").await.shows(200, "The user is deleted");
    stack.send(ann.logs_in(PASSWORD)).await.is(401);
    let search = page_of(&tokens).replace("user?id", "users?q");
    browser.open(&search).await.shows(200, "Account deleted").shows(200, &format!("by {}", boss.email));
}

#[tokio::test]
async fn one_session_passkey_or_identity_goes_and_the_others_stay() {
    let stack = Stack::start().await;
    let ((_, mut browser), (ann, older)) = (at_the_console(&stack).await, stack.member().await);
    stack.pass(seconds(1));
    let newer = stack.log_in(&ann).await;
    agree(&mut browser, &older, "End").await.shows(200, "That session has ended");
    stack.assert_dead(&newer).await;

    let ((first, _), (second, _)) = (stack.add_passkey(&older).await, stack.add_passkey(&older).await);
    stack.provider(Google).await.sign_in(&stack, &ann, json!({})).await.is(200);
    stack.add_totp(&older).await;
    agree(&mut browser, &older, "Remove").await.shows(200, "Their authenticator app is removed");
    agree(&mut browser, &older, "Remove").await.shows(200, "That passkey is removed");
    stack.send(first.signs_in(&stack).await).await.is(401);
    stack.send(second.signs_in(&stack).await).await.is(200);
    assert!(!agree(&mut browser, &older, "Unlink").await.shows(200, "is unlinked").text.contains("Linked as"));

    let last = stack.log_in(&ann).await;
    agree(&mut browser, &last, "Sign out everywhere").await.is(200);
    stack.assert_dead(&last).await;
}

#[tokio::test]
async fn a_reset_is_mailed_once_and_is_not_said_to_be_if_it_would_be_dropped() {
    let stack = Stack::start().await;
    let ((_, mut browser), (ann, tokens)) = (at_the_console(&stack).await, stack.member().await);
    let before = stack.mails(&ann.email).await.len();
    browser.open(&page_of(&tokens)).await;
    browser.double_click("usersend-reset", &[]).await.shows(200, "A reset link is on its way");
    assert_eq!(stack.mails(&ann.email).await.len(), before + 1);
    suppression::add(&stack.app, Email::parse(&ann.email).unwrap(), "bounce").await.unwrap();
    browser.submit("usersend-reset", &[]).await.shows(400, "Nothing was sent");
}

#[tokio::test]
async fn a_reset_goes_though_others_have_used_up_the_allowance_and_not_where_a_provider_rules() {
    let stack = Stack::with(&[("RATE_LIMITS", "mails-per-address=1/hour")]).await;
    let ((_, mut browser), (ann, tokens)) = (at_the_console(&stack).await, stack.member().await);
    stack.send(ann.asks("/auth/forgot-password")).await.is(200);
    let before = stack.mails(&ann.email).await.len();
    browser.open(&page_of(&tokens)).await;
    browser.submit("usersend-reset", &[]).await.is(200);
    assert_eq!(stack.mails(&ann.email).await.len(), before + 1);

    let oidc = postern_shared::model::ProviderKind::Oidc;
    let email = postern_shared::flows::accounts::Email::parse("ann@example.org").ok();
    stack.set(&ann, Changes { email, ..Changes::default() }).await;
    stack.provider_with("acme", oidc, |provider| provider.domains = vec!["example.org".into()]).await;
    let page = browser.submit("usersend-reset", &[]).await.shows(400, "signs in through their organisation");
    assert!(!page.text.contains("Send reset link"));
}

#[tokio::test]
async fn no_admin_can_remove_themselves_and_two_cannot_remove_each_other() {
    for deed in ["disable", "delete"] {
        let stack = Stack::start().await;
        let ((ann, mut hers), (bob, mut his)) = (at_the_console(&stack).await, at_the_console(&stack).await);
        let (anns, bobs) = (stack.log_in(&ann).await, stack.log_in(&bob).await);
        let question = |about: &Tokens| format!("{}&do={deed}", page_of(about).replace("/user", "/ask"));
        hers.open(&question(&anns)).await;
        hers.submit("user", &[]).await.shows(400, "so that there is always an admin");

        hers.open(&question(&bobs)).await;
        his.open(&question(&anns)).await;
        // In lockstep, so that each has been let in before either writes.
        let both =
            async { futures_util::join!(stack.send(hers.posts("user", &[])), stack.send(his.posts("user", &[]))) };
        stack.wire.round_trips(both).await;
        let mut statuses = [stack.send(anns.me()).await.status, stack.send(bobs.me()).await.status];
        statuses.sort();
        assert_eq!(statuses, [200, 401]);
    }
}
