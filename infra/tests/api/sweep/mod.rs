//! The sweep: for every flow, each fault at each of its calls. It is long, so `make sweep` runs it.

mod bulk;
mod event_check;
mod scene;

use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::Changes;

use self::scene::{Scene, sweep};
use crate::accounts::invitations::invites;
use crate::compat::DIALECTS;
use crate::console;
use crate::harness::*;
use crate::mfa::required::enrols;
use crate::oauth::devices;
use crate::oauth::third_parties::third_party;
use crate::pages::sign_up_form;
use crate::providers::{self, Google};

/// One test per flow. Each scene starts with `ann`, who is signed in with `tokens`.
macro_rules! sweeps {
    (|$stack:ident, $ann:ident, $tokens:ident| $($name:ident => $scene:expr;)*) => {$(
        #[tokio::test]
        #[allow(unused_variables)]
        async fn $name() {
            sweep(&[], async |$stack: &Stack| {
                let ($ann, $tokens) = $stack.member().await;
                $scene
            })
            .await;
        }
    )*};
}

/// Makes `ann` an admin, and returns someone for her to act on, with their path.
async fn subject(stack: &Stack, ann: &Person) -> (String, Tokens) {
    stack.set(ann, Changes { role: Some(Role::Admin), ..Changes::default() }).await;
    let (_, tokens) = stack.member().await;
    (format!("/admin/users/{}", claims(&tokens.access)["sub"].as_str().unwrap()), tokens)
}

sweeps! { |stack, ann, tokens|
    register => {
        let bob = Person::fresh();
        Scene::once(bob.signs_up()).mailing(&bob, "Verify").then(bob.logs_in(PASSWORD), 400)
    };
    register_and_sign_in => {
        let bob = Person::fresh();
        Scene::once(DIALECTS[1].signs_up(&bob)).mailing(&bob, "Verify").then(DIALECTS[1].logs_in(&bob), 200)
    };
    verify_by_code => {
        let bob = stack.unverified().await;
        Scene::once(bob.verifies(&stack.code(&bob.email).await)).then(bob.logs_in(PASSWORD), 200)
    };
    verify_by_link => {
        let bob = stack.unverified().await;
        Scene::once(post("/auth/verify-email", json!({"token": stack.link_token(&bob.email).await}))).then(bob.logs_in(PASSWORD), 200)
    };
    verify_a_contested_address => {
        let bob = stack.unverified().await;
        stack.send(bob.signs_up_with(json!({"password": NEW_PASSWORD}))).await.is(400);
        Scene::once(bob.verifies(&stack.code(&bob.email).await)).mailing(&bob, "Choose").then(bob.logs_in(PASSWORD), 401)
    };
    contest_an_address => {
        let bob = stack.unverified().await;
        Scene::refused(bob.signs_up_with(json!({"password": NEW_PASSWORD})))
            .showing("email_taken")
            .then(bob.verifies(&stack.code(&bob.email).await), 200)
            .then(bob.logs_in(PASSWORD), 401)
    };
    resend_code => {
        let bob = stack.unverified().await;
        Scene::of(bob.asks("/auth/resend-code")).then(bob.verifies(&stack.code(&bob.email).await), 400)
    };
    login => Scene::of(ann.logs_in(PASSWORD));
    login_past_the_cap => {
        stack.pass(seconds(1));
        stack.log_in(&ann).await;
        Scene::of(ann.logs_in(PASSWORD)).ending(&tokens)
    };
    first_login_before_verifying => {
        let bob = stack.unverified().await;
        Scene::of(DIALECTS[1].logs_in(&bob)).then(DIALECTS[1].logs_in(&bob), 200)
    };
    refresh => Scene::of(tokens.refreshes()).then(tokens.me(), 200);
    refresh_again_later => {
        let lost = stack.send(tokens.refreshes()).await.tokens();
        stack.pass(minutes(2));
        Scene::of(tokens.refreshes()).then(lost.refreshes(), 200).then(tokens.refreshes(), 401)
    };
    me => Scene::of(tokens.me()).showing(&ann.email);
    rename => {
        let name = Person::fresh().username;
        Scene::of(patch("/auth/me", json!({"username": name})).bearer(&tokens.access))
            .then(post("/auth/login", json!({"email_or_username": name, "password": PASSWORD})), 200)
    };
    logout => Scene::of(tokens.posts("/auth/logout", json!({}))).ending(&tokens);
    logout_all => Scene::once(tokens.posts("/auth/logout-all", json!({}))).ending(&tokens);
    list_sessions => {
        let ids = [&tokens, &stack.log_in(&ann).await].map(|tokens| claims(&tokens.access)["sid"].to_string());
        Scene::of(get("/auth/sessions").bearer(&tokens.access)).showing(ids.iter().max().unwrap())
    };
    revoke_session => {
        let other = stack.log_in(&ann).await;
        Scene::once(delete(&format!("/auth/sessions/{}", claims(&other.access)["sid"].as_str().unwrap())).bearer(&tokens.access)).ending(&other)
    };
    change_password => {
        let other = stack.log_in(&ann).await;
        Scene::once(tokens.changes_password()).ending(&other).mailing(&ann, "was changed").then(ann.logs_in(NEW_PASSWORD), 200)
    };
    forgot_password => Scene::of(ann.asks("/auth/forgot-password")).mailing(&ann, "Reset");
    reset_password => {
        let request = post("/auth/reset-password", json!({"token": stack.reset_token(&ann).await, "new_password": NEW_PASSWORD}));
        Scene::once(request).ending(&tokens).mailing(&ann, "was changed").then(ann.logs_in(NEW_PASSWORD), 200)
    };
    reset_an_unverified_account => {
        let bob = stack.unverified().await;
        let request = post("/auth/reset-password", json!({"token": stack.reset_token(&bob).await, "new_password": NEW_PASSWORD}));
        Scene::once(request).then(bob.logs_in(NEW_PASSWORD), 200)
    };
    reset_and_sign_in_on_the_pages => {
        stack.reset_token(&ann).await;
        let mut browser = Browser::new(stack);
        browser.open(&stack.mail(&ann.email).await.link.unwrap()).await;
        Scene::form(browser.posts("reset", &[("new_password", NEW_PASSWORD)])).ending(&tokens).then(ann.logs_in(NEW_PASSWORD), 200)
    };
    correct_an_address_on_the_pages => {
        let (typo, bob, mut browser) = (Person::fresh(), Person::fresh(), Browser::new(stack));
        browser.open("/account/sign-up").await;
        browser.submit("sign-up", &sign_up_form(&bob, &typo.email)).await;
        browser.follow("Change it").await;
        Scene::form(browser.posts("sign-up", &sign_up_form(&bob, &bob.email))).mailing(&bob, "Verify").then(typo.signs_up(), 201)
    };
    change_email => {
        let moved = Person::fresh();
        let typo = Person::fresh();
        stack.send(tokens.changes_email(&typo.email)).await.is(200);
        let older = post("/auth/confirm-email-change", json!({"token": stack.link_token(&typo.email).await}));
        Scene::of(tokens.changes_email(&moved.email)).mailing(&moved, "Confirm").then(older, 400)
    };
    confirm_email_change => {
        let moved = Person::fresh();
        stack.send(tokens.changes_email(&moved.email)).await.is(200);
        let request = post("/auth/confirm-email-change", json!({"token": stack.link_token(&moved.email).await}));
        Scene::once(request).then(moved.logs_in(PASSWORD), 200).then(ann.logs_in(PASSWORD), 401)
    };
    delete_account => Scene::once(tokens.confirms("/auth/delete-account")).ending(&tokens).then(ann.signs_up(), 201);
    enroll_totp => Scene::of(tokens.confirms("/auth/totp/enroll")).then(ann.logs_in(PASSWORD), 200);
    confirm_totp => {
        let secret = stack.send(tokens.confirms("/auth/totp/enroll")).await.at("/data/secret");
        Scene::once(tokens.posts("/auth/totp/confirm", json!({"code": totp_code(stack, &secret)}))).then(ann.logs_in(PASSWORD), 401)
    };
    replace_totp => {
        let recovery = stack.add_totp(&tokens).await.1;
        let tokens = stack.second_factor(&ann, &recovery[0]).await.tokens();
        let secret = stack.send(tokens.confirms("/auth/totp/enroll")).await.at("/data/secret");
        Scene::once(tokens.posts("/auth/totp/confirm", json!({"code": totp_code(stack, &secret)})))
            .then(tokens.posts("/auth/totp/disable", json!({"password": PASSWORD, "code": recovery[1]})), 401)
    };
    renew_recovery_codes => {
        let old = stack.add_totp(&tokens).await.1.remove(0);
        Scene::of(tokens.confirms("/auth/totp/recovery-codes"))
            .mailing(&ann, "new recovery codes")
            .then(tokens.posts("/auth/totp/disable", json!({"password": PASSWORD, "code": old})), 401)
    };
    disable_totp => {
        let code = stack.add_totp(&tokens).await.1.remove(0);
        Scene::once(tokens.posts("/auth/totp/disable", json!({"password": PASSWORD, "code": code}))).then(ann.logs_in(PASSWORD), 200)
    };
    second_factor => {
        let code = stack.add_totp(&tokens).await.1.remove(0);
        let answer = async || post("/auth/second-factor", json!({"challenge": stack.send(ann.logs_in(PASSWORD)).await.at("/data/challenge"), "code": code}));
        Scene::once(answer().await).then(answer().await, 401)
    };
    add_passkey => {
        let mut device = Authenticator::default();
        Scene::once(device.registers(stack, &tokens).await).mailing(&ann, "passkey").then(device.signs_in(stack).await, 200)
    };
    passkey_login => Scene::once(stack.add_passkey(&tokens).await.0.signs_in(stack).await);
    remove_passkey => {
        let (device, id) = stack.add_passkey(&tokens).await;
        Scene::once(tokens.confirms(&format!("/auth/passkeys/{id}/remove"))).then(device.signs_in(stack).await, 401)
    };
    send_sign_in_code => Scene::of(ann.asks("/auth/email-code")).mailing(&ann, "sign-in code");
    sign_in_by_code => {
        stack.send(ann.asks("/auth/email-code")).await.is(200);
        Scene::once(post("/auth/email-code/verify", json!({"email": ann.email, "code": stack.code(&ann.email).await})))
    };
    reauthenticate_by_code => {
        Scene::once(crate::mfa::reauthentication::answers_code(stack, &ann, &tokens).await).then(tokens.posts("/auth/totp/enroll", json!({})), 200)
    };
    provider_sign_up => {
        let (google, bob) = (stack.provider(Google).await, Person::fresh());
        Scene::once(google.signs_in(stack, &google.says(&bob, json!({}))).await).then(bob.signs_up(), 400)
    };
    provider_joins_an_unverified_account => {
        let (google, bob) = (stack.provider(Google).await, stack.unverified().await);
        Scene::once(google.signs_in(stack, &google.says(&bob, json!({}))).await).mailing(&bob, "linked").then(bob.logs_in(PASSWORD), 401)
    };
    provider_sign_in => {
        let google = stack.provider(Google).await;
        google.sign_in(stack, &ann, json!({})).await.is(200);
        Scene::once(google.signs_in(stack, &google.says(&ann, json!({}))).await)
    };
    provider_joins_by_code => {
        let step = stack.provider(Google).await.sign_in(stack, &ann, json!({"email_verified": false})).await;
        Scene::once(providers::adds(&step, json!({"code": stack.code(&ann.email).await}))).mailing(&ann, "linked")
    };
    provider_sign_up_on_the_pages => {
        let (google, bob, mut browser) = (stack.provider(Google).await, Person::fresh(), Browser::new(stack));
        let callback = browser.is_approved(&google, google.says(&bob, json!({"preferred_username": null}))).await;
        browser.open(&callback).await;
        Scene::form(browser.posts("provider-finish", &[("username", &bob.username)])).then(bob.signs_up(), 400)
    };
    provider_callback => {
        let (google, mut browser) = (stack.provider(Google).await, Browser::new(stack));
        let callback = browser.is_approved(&google, google.says(&Person::fresh(), json!({}))).await;
        Scene::callback(browser.gets(&callback))
    };
    link => {
        let (google, bob) = (stack.provider(Google).await, Person::fresh());
        let said = google.says(&bob, json!({"email": null}));
        Scene::once(google.links(stack, &tokens, &said).await).mailing(&ann, "linked").then(google.signs_in(stack, &said).await, 200)
    };
    unlink => {
        let (google, bob) = (stack.provider(Google).await, Person::fresh());
        let said = google.says(&bob, json!({"email": null}));
        let id = stack.send(google.links(stack, &tokens, &said).await).await.at("/data/identities/0/id");
        Scene::once(tokens.confirms(&providers::removal(&id))).mailing(&ann, "unlinked").then(google.signs_in(stack, &said).await, 401)
    };
    authorization_request => {
        let (app, browser) = (stack.client(|_| ()).await, Browser::new(stack));
        Scene { succeeds_with: 303..304, ..Scene::of(browser.gets(&app.authorizes(&[]))) }
    };
    consent => {
        let (app, mut browser) = (third_party(stack).await, Browser::signed_in(stack, &ann).await);
        browser.open(&app.authorizes(&[])).await;
        Scene::form(browser.posts("consentallow", &[])).then(browser.gets(&app.authorizes(&[])), 303)
    };
    withdraw_consent => {
        let (app, mut browser) = (third_party(stack).await, Browser::signed_in(stack, &ann).await);
        let issued = app.tokens(stack, &mut browser, &[]).await;
        browser.open("/account/settings").await;
        Scene::form(browser.posts("disconnect", &[])).then(app.refreshes(&issued, &[]), 400)
    };
    redeem_a_code => {
        let (app, mut browser) = (stack.client(|_| ()).await, Browser::signed_in(stack, &ann).await);
        Scene::once(app.redeems(&browser.open(&app.authorizes(&[])).await, &[])).showing("id_token")
    };
    refresh_as_a_client => {
        let (app, mut browser) = (stack.client(|_| ()).await, Browser::signed_in(stack, &ann).await);
        let issued = app.tokens(stack, &mut browser, &[]).await;
        Scene::of(app.refreshes(&issued, &[])).then(issued.opens("/oauth2/userinfo"), 200)
    };
    revoke_as_a_client => {
        let (app, mut browser) = (stack.client(|_| ()).await, Browser::signed_in(stack, &ann).await);
        let issued = app.tokens(stack, &mut browser, &[]).await;
        Scene::of(app.revokes(&issued.at("/refresh_token"))).then(issued.opens("/auth/me"), 401)
    };
    introspect => Scene::of(stack.machine(&[]).await.posts("introspect", &[("token", &tokens.access)])).showing("true");
    client_credentials => Scene::of(stack.machine(&[]).await.asks_for_own_token(&[]));
    end_session => {
        let (app, mut browser) = (stack.client(|_| ()).await, Browser::signed_in(stack, &ann).await);
        let issued = app.tokens(stack, &mut browser, &[]).await;
        let request = browser.gets(&format!("/logout?id_token_hint={}", issued.at("/id_token")));
        Scene { succeeds_with: 303..304, ..Scene::of(request) }.then(app.refreshes(&issued, &[]), 400).then(browser.gets("/account/settings"), 303)
    };
    begin_on_a_device => Scene::of(devices::tv(stack, true).await.posts("device_authorization", &[]));
    allow_a_device => {
        let ((user_code, poll), mut browser) = (devices::begin(stack, &devices::tv(stack, true).await).await, Browser::signed_in(stack, &ann).await);
        devices::enter(&mut browser, &user_code).await;
        Scene { succeeds_with: 200..201, ..Scene::form(browser.posts("device-consentallow", &[])) }.then(poll, 200)
    };
    collect_on_a_device => {
        let ((user_code, poll), mut browser) = (devices::begin(stack, &devices::tv(stack, true).await).await, Browser::signed_in(stack, &ann).await);
        devices::enter(&mut browser, &user_code).await;
        browser.submit("device-consentallow", &[]).await;
        Scene::once(poll)
    };
    admin_list => {
        subject(stack, &ann).await;
        Scene::of(get("/admin/users").bearer(&tokens.access))
    };
    admin_deactivate => {
        let (path, theirs) = subject(stack, &ann).await;
        Scene::of(patch(&path, json!({"is_active": false})).bearer(&tokens.access)).ending(&theirs)
    };
    admin_remove_totp => {
        let (path, theirs) = subject(stack, &ann).await;
        stack.add_totp(&theirs).await;
        Scene::of(patch(&path, json!({"remove_totp": true})).bearer(&tokens.access)).then(theirs.confirms("/auth/totp/recovery-codes"), 400)
    };
    admin_set_groups => {
        let (path, theirs) = subject(stack, &ann).await;
        Scene::of(patch(&path, json!({"groups": ["staff"], "app_metadata": {"plan": "pro"}})).bearer(&tokens.access)).showing("staff")
    };
    admin_create => {
        let (_, bob) = (subject(stack, &ann).await, Person::fresh());
        Scene::once(tokens.posts("/admin/users", json!({"email": bob.email, "password": PASSWORD}))).then(bob.logs_in(PASSWORD), 200)
    };
    admin_invite_over_a_sign_up => {
        let (_, bob) = (subject(stack, &ann).await, stack.unverified().await);
        Scene::of(invites(&tokens, &bob)).mailing(&bob, "invited").then(bob.logs_in(PASSWORD), 401)
    };
    admin_logout => {
        let (path, theirs) = subject(stack, &ann).await;
        Scene::of(tokens.posts(&format!("{path}/logout-all"), json!({}))).ending(&theirs)
    };
    console_delete_an_admin => {
        let ((_, theirs), (_, mut browser)) = (crate::admin::api::admin(stack).await, console::at_the_console(stack).await);
        browser.open(&console::page_of(&theirs)).await;
        browser.follow("Delete").await;
        Scene::form(browser.posts("user", &[])).ending(&theirs)
    };
    admin_delete => {
        let (path, theirs) = subject(stack, &ann).await;
        Scene::once(delete(&path).bearer(&tokens.access)).ending(&theirs)
    };
}

#[tokio::test]
async fn enrol_on_the_way_in() {
    sweep(&[("REQUIRE_MFA", "all")], async |stack: &Stack| {
        let ann = stack.unverified().await;
        let challenge = stack.verify(&ann).await.at("/data/challenge");
        Scene::once(enrols(stack, &challenge).await).mailing(&ann, "Two-step verification is on")
    })
    .await;
}

/// With no event beside it, the session is a lone write and not a transaction.
#[tokio::test]
async fn login_with_no_event() {
    sweep(&[("EVENT_TYPES", "user.deleted")], async |stack: &Stack| {
        Scene::of(stack.member().await.0.logs_in(PASSWORD))
    })
    .await;
}

#[tokio::test]
async fn delete_account_with_history() {
    sweep(&[("HISTORY_LIFETIME", "30d")], async |stack: &Stack| {
        let (_, tokens) = stack.member().await;
        Scene::once(tokens.confirms("/auth/delete-account")).ending(&tokens)
    })
    .await;
}

#[tokio::test]
async fn login_with_history() {
    sweep(&[("HISTORY_LIFETIME", "30d")], async |stack: &Stack| Scene::of(stack.member().await.0.logs_in(PASSWORD)))
        .await;
}
