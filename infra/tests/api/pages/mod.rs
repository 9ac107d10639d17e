//! The pages, as a browser without JavaScript uses them. `infra/tests/e2e/test_browser.py` has a real one.

mod double_click;
mod email_address;
mod return_to;

use postern_functions::{Function, catalogue};
use postern_shared::flows::accounts::admin::Changes;
use postern_shared::flows::accounts::{Change, ProfileChanges};

use crate::harness::*;

pub fn sign_up_form<'a>(person: &'a Person, email: &'a str) -> [(&'a str, &'a str); 5] {
    [
        ("first_name", "Ann"),
        ("last_name", "Lee"),
        ("username", &person.username),
        ("email", email),
        ("password", PASSWORD),
    ]
}

#[tokio::test]
async fn a_mail_scanner_cannot_use_up_a_link() {
    let stack = Stack::compat("knox").await;
    let (unverified, (forgetful, _), (_, mover), moved, by_knox) =
        (stack.unverified().await, stack.member().await, stack.member().await, Person::fresh(), Person::fresh());
    stack.reset_token(&forgetful).await;
    stack.send(mover.changes_email(&moved.email)).await.is(200);
    crate::compat::knox::register(&stack, &by_knox).await.is(201);
    let cases = [
        (&unverified, "verify", "address is verified"),
        (&by_knox, "verify", "address is verified"),
        (&forgetful, "reset", "password is set"),
        (&moved, "confirm-email", "address is changed"),
    ];
    for (person, form, outcome) in cases {
        let link = stack.mail(&person.email).await.link.unwrap();
        let before = stack.dump("accounts");
        stack.send(Request::new("HEAD", link.strip_prefix(SITE_URL).unwrap())).await.is(200);
        let mut browser = Browser::new(&stack);
        browser.open(&link).await.shows(200, "<button");
        assert_eq!(stack.dump("accounts"), before);
        browser.cookies.clear();
        browser.submit(form, &[("new_password", PASSWORD)]).await.shows(200, outcome);
        stack.log_in(person).await;
        assert!(!browser.open(&link).await.text.contains("<form"));
    }
}

#[tokio::test]
async fn a_page_is_locked_down_and_works_under_any_prefix() {
    let stack = Stack::start().await;
    let token = stack.reset_token(&stack.member().await.0).await;
    for (path, action) in [("reset", "reset"), ("reset/", "../../account/reset")] {
        let page = stack
            .send(get(&format!("/account/{path}?token={token}")))
            .await
            .shows(200, &format!("action=\"{action}\""));
        let policy = page.header("content-security-policy").unwrap();
        assert!(
            policy.starts_with("default-src 'none'")
                && policy.contains("frame-ancestors 'none'")
                && !policy.contains("unsafe")
        );
        assert_eq!(
            (page.header("referrer-policy"), page.header("cache-control")),
            (Some("no-referrer"), Some("no-store"))
        );
        assert!(!page.text.contains(" src=") && !page.text.contains("=\"/"));
    }
    stack.send(get("/account/reset?token=junk")).await.shows(400, "no longer works");
    stack.send(get("/account/nothing")).await.shows(404, "Page not found");
}

#[tokio::test]
async fn a_person_signs_up_and_a_refused_form_keeps_all_but_the_password() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let mut browser = Browser::new(&stack);
    browser.open("/account/sign-up").await;
    let form = |password| [&sign_up_form(&ann, &ann.email)[..], &[("password", password)]].concat();
    let refused = browser.submit("sign-up", &form("tiny1")).await.shows(400, "at least 8 characters long");
    assert!(refused.text.contains(&ann.email) && !refused.text.contains("tiny1"));
    browser.submit("sign-up", &form(PASSWORD)).await.shows(200, "Check your email");
    browser.submit("verify-code", &[("code", "000000")]).await.shows(400, "4 attempts remaining");
    browser.submit("resend", &[]).await.shows(200, "sent a new code");
    browser.submit("verify-code", &[("code", &stack.code(&ann.email).await)]).await.shows(200, "Your account");
    browser.open("/account/forgot").await;
    browser.submit("forgot", &[("email", &ann.email)]).await.shows(200, "reset link is on its way");
    assert!(stack.mail(&ann.email).await.subject.contains("Reset"));
}

#[tokio::test]
async fn the_settings_page_changes_the_account() {
    let stack = Stack::start().await;
    let (ann, elsewhere) = stack.member().await;
    stack.add_passkey(&elsewhere).await;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    browser.submit("profile", &[("first_name", "Anna")]).await.shows(200, "value=\"Anna\"");
    browser.submit("passkey-rename", &[("name", "Laptop")]).await.shows(200, "<b>Laptop</b>");
    browser.submit("passkey-remove", &[("password", "no")]).await.shows(401, "password is not right");
    browser.submit("passkey-remove", &[("password", PASSWORD)]).await.shows(200, "passkey is removed");
    browser.submit("revoke", &[]).await.shows(200, "session is signed out");
    stack.assert_dead(&elsewhere).await;

    let scan = browser.submit("totp-enroll", &[("password", PASSWORD)]).await;
    let secret = between(&scan.text, "id=\"secret\">", "<");
    browser.submit("totp-confirm", &[("code", "1")]).await.shows(401, secret);
    let codes =
        browser.submit("totp-confirm", &[("code", &totp_code(&stack, secret))]).await.shows(200, "recovery codes");
    browser.open("settings").await.shows(200, "To replace it, sign in again");
    browser.submit("sign-out", &[]).await.shows(200, "You are signed out");
    browser.sign_in("", &ann).await.shows(200, "Two-step verification");
    browser.open("settings").await.shows(200, "<h1>Sign in");
    browser.sign_in("", &ann).await;
    browser
        .submit("second-factor", &[("code", between(&codes.text, "<li><code>", "<"))])
        .await
        .shows(200, "9 recovery codes left");
    browser.submit("recovery-codes", &[("password", "no")]).await.shows(401, "password is not right");
    browser.submit("recovery-codes", &[("password", PASSWORD)]).await.shows(200, "old codes no longer work");
    browser.open("settings").await.shows(200, "10 recovery codes left");
    let scan = browser.submit("totp-enroll", &[("password", PASSWORD)]).await;
    let secret = between(&scan.text, "id=\"secret\">", "<");
    browser.submit("totp-confirm", &[("code", &totp_code(&stack, secret))]).await.shows(200, "recovery codes");
    browser.open("settings").await;
    stack.pass(minutes(1));
    browser
        .submit("totp-disable", &[("password", PASSWORD), ("code", &totp_code(&stack, secret))])
        .await
        .shows(200, "verification is off");

    browser
        .submit("email", &[("new_email", "new@example.com"), ("password", PASSWORD)])
        .await
        .shows(200, "sent a link");
    browser
        .submit("password", &[("current_password", PASSWORD), ("new_password", PASSWORD)])
        .await
        .shows(200, "password is changed");
    browser.submit("sign-out-all", &[]).await.shows(200, "<h1>Sign in");
    browser.sign_in("", &ann).await;
    browser.submit("delete", &[("password", PASSWORD)]).await.shows(200, "has been deleted");
    assert_eq!(stack.items("user").len(), 0);
}

#[tokio::test]
async fn signing_in_again_ends_the_browsers_old_session() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let old_cookies = browser.cookies.clone();
    browser.sign_in("", &ann).await.shows(200, "Your account");
    browser.cookies = old_cookies;
    browser.open("/account/settings").await.shows(200, "<h1>Sign in");
}

#[tokio::test]
async fn password_fields_are_masked_and_named_for_password_managers() {
    let stack = Stack::start().await;
    for (page, purpose) in [("sign-in", "current-password"), ("sign-up", "new-password")] {
        let field = format!(r#"name="password" type="password" value="" autocomplete="{purpose}""#);
        stack.send(get(&format!("/account/{page}"))).await.shows(200, &field).shows(200, r#"autocomplete="username"#);
    }
}

#[tokio::test]
async fn a_form_from_elsewhere_is_refused() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    let mut victim = Browser::signed_in(&stack, &ann).await;
    let attackers_token =
        between(&Browser::new(&stack).open("/account/sign-in").await.text, "name=\"csrf\" value=\"", "\"").to_owned();
    let by_mailed_token = ["/account/verify", "/account/reset", "/account/confirm-email"];
    let forms =
        catalogue::routes().map(|route| route.endpoint).filter(|e| e.function == Function::Pages && e.method == "POST");
    for form in forms.filter(|form| !by_mailed_token.contains(&form.path)) {
        for body in [String::new(), format!("csrf={attackers_token}")] {
            victim.go("POST", form.path, body).await.shows(403, "form has expired");
        }
    }
    victim.open("/account").await.shows(200, "Your account");
}

#[tokio::test]
async fn return_to_must_be_on_the_list_and_the_app_gets_the_session() {
    let stack = Stack::with(&[("RETURN_URLS", "https://app.example.com/home"), ("REFRESH_COOKIE", "true")]).await;
    let ann = stack.unverified().await;
    stack.verify(&ann).await.is(200);
    let mut browser = Browser::new(&stack);
    for bad in [
        "https://app.example.com.evil.example/home",
        "https://app.example.com/homely",
        "https://app.example.com/home/../x",
        "//evil.example",
        "javascript:1",
    ] {
        browser.sign_in(&format!("?return_to={bad}"), &ann).await.shows(200, "Your account");
    }
    browser.submit("sign-out", &[]).await;
    let reply = browser.sign_in("?return_to=https://app.example.com/home/orders", &ann).await.is(303);
    assert_eq!(reply.header("location"), Some("https://app.example.com/home/orders"));
    let access = browser.go("POST", "/auth/refresh-token", String::new()).await.at("/data/access_token");
    stack.send(post("/auth/logout", json!({})).bearer(&access)).await.is(200);
    browser.open("/account/settings").await.shows(200, "<h1>Sign in");
}

#[tokio::test]
async fn pages_share_the_apis_limits_and_set_secure_cookies() {
    let stack = Stack::with(&[("RATE_LIMITS", "login=0/hour"), ("PUBLIC_URL", "https://auth.example.com")]).await;
    let cookie = stack.send(get("/account/sign-in")).await.header("set-cookie").unwrap().to_owned();
    assert!(cookie.starts_with("__Host-") && cookie.ends_with("; Path=/; HttpOnly; SameSite=Lax; Secure"));
    Browser::new(&stack).sign_in("", &Person::fresh()).await.shows(429, "try again in 60 minutes");
}

#[tokio::test]
async fn a_mailed_code_signs_in_on_the_pages() {
    let stack = Stack::with(&[("EMAIL_CODE_LOGIN", "true")]).await;
    let (ann, _) = stack.member().await;
    let mut browser = Browser::new(&stack);
    browser.open("/account/email-code").await;
    browser.submit("email-code", &[("email", &ann.email)]).await.shows(200, "we have sent it a code");
    browser.submit("email-code-verify", &[("code", &stack.code(&ann.email).await)]).await.shows(200, "Your account");
}

#[tokio::test]
async fn the_local_pages_answer_only_to_a_local_name() {
    let stack = Stack::compat("flask").await;
    let reference =
        stack.send(get("/_dev/docs").header("host", "localhost:5000")).await.shows(200, "/api/auth/logout/refresh");
    assert!(!reference.text.contains("src=\"http"));
    stack.send(get("/_dev/mail").header("host", "rebound.example:5000")).await.is(403);
}

#[tokio::test]
async fn a_profile_is_saved_though_it_lacks_or_breaks_what_sign_up_asks() {
    let (stack, long) = (Stack::compat("knox").await, "x".repeat(80));
    let (ann, tokens) = stack.member().await;
    let as_imported = ProfileChanges {
        username: Change::Clear,
        first_name: Change::Clear,
        last_name: Change::Set(long.clone()),
        phone: Change::Set("ask at the desk".into()),
        ..ProfileChanges::default()
    };
    stack.set(&ann, Changes { profile: as_imported, ..Changes::default() }).await;

    let mut browser = Browser::signed_in(&stack, &ann).await;
    let page = browser.open("settings").await.text;
    let is_required = |name| between(&page, &format!("name=\"{name}\""), ">").contains(" required");
    assert_eq!(["username", "first_name", "last_name"].map(is_required), [false, false, true]);
    let form = [("username", ""), ("first_name", ""), ("phone", "ask at the desk"), ("company_name", "Acme")];
    browser.submit("profile", &[&form[..], &[("last_name", "")]].concat()).await.shows(400, "may not be blank");
    browser.submit("profile", &[&form[..], &[("last_name", &long)]].concat()).await.shows(200, "value=\"Acme\"");

    for (path, user) in [("/auth/me", "/data/user"), ("/api/v1/auth/me/", "")] {
        let mut whole = stack.send(get(path).bearer(&tokens.access)).await.json.pointer(user).unwrap().clone();
        whole["phone"] = json!(format!("+155500{}", path.len()));
        let saved = stack.send(patch(path, whole.clone()).bearer(&tokens.access)).await.is(200);
        assert_eq!(saved.json.pointer(user).unwrap()["phone"], whole["phone"]);
    }
}

#[tokio::test]
async fn the_totp_setup_keeps_its_secret_and_shows_it_to_its_own_session_alone() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    let (mut own, mut other) = (Browser::signed_in(&stack, &ann).await, Browser::signed_in(&stack, &ann).await);
    let scan = own.submit("totp-enroll", &[("password", PASSWORD)]).await;
    let secret = between(&scan.text, "id=\"secret\">", "<");
    own.open("").await.shows(200, secret);
    own.open("settings").await;
    own.submit("totp-enroll", &[("password", "no")]).await.is(401);
    own.submit("totp-enroll", &[("password", PASSWORD)]).await.shows(200, secret);
    other.open("totp-setup").await.shows(200, "<h1>Your account");

    stack.pass(minutes(30));
    own.clone().open("").await.shows(200, "<h1>Your account");
    own.clone().submit("totp-confirm", &[("code", "1")]).await.shows(401, "Please start again");
    own.submit("totp-confirm", &[("code", &totp_code(&stack, secret))]).await.shows(200, "Save your recovery codes");
}

#[tokio::test]
async fn a_phone_gets_a_link_to_its_authenticator_and_the_right_keyboard_for_each_code() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let scan = browser.submit("totp-enroll", &[("password", PASSWORD)]).await;
    let secret = between(&scan.text, "id=\"secret\">", "<");
    assert!(between(&scan.text, "href=\"otpauth://totp/", "\"").contains(secret));
    let codes = browser.submit("totp-confirm", &[("code", &totp_code(&stack, secret))]).await;

    browser.sign_in("", &ann).await.shows(200, "inputmode=\"numeric\"");
    browser.submit("other-code", &[]).await;
    assert!(
        !browser
            .submit("second-factor", &[("code", "X")])
            .await
            .shows(401, "Recovery code")
            .text
            .contains("inputmode=")
    );
    browser.clone().submit("other-code", &[]).await.shows(200, "inputmode=\"numeric\"");
    browser
        .submit("second-factor", &[("code", between(&codes.text, "<li><code>", "<"))])
        .await
        .shows(200, "9 recovery");
}

#[tokio::test]
async fn the_terms_and_the_privacy_policy_are_linked_if_they_are_set() {
    let (terms, privacy) = (("TERMS_URL", "https://example.com/t"), ("PRIVACY_URL", "https://example.com/p"));
    let stack = Stack::with(&[terms, privacy]).await;
    let link = |url, name| format!("<a href=\"{url}\" target=\"_blank\">{name}</a>");
    let (to_terms, to_privacy) = (link(terms.1, "Terms of Service"), link(privacy.1, "Privacy Policy"));
    stack.send(get("/account/sign-up")).await.shows(200, &format!("you agree to the {to_terms} and {to_privacy}."));
    stack.send(get("/account/forgot")).await.shows(200, &format!("<footer>{to_terms} · {to_privacy}</footer>"));
    stack.twin(&[privacy]).await.send(get("/account/sign-up")).await.shows(200, &format!("the {to_privacy}."));
    assert!(!stack.twin(&[]).await.send(get("/account/sign-up")).await.text.contains("<footer"));
}

#[tokio::test]
async fn no_token_of_the_api_reads_a_totp_secret_on_the_pages() {
    let stack = Stack::compat("knox").await;
    let (ann, _) = stack.member().await;
    let knox = crate::compat::DIALECTS[3].log_in(&stack, &ann).await;
    let stack = stack.twin(&[("REFRESH_COOKIE", "true")]).await;
    let (mut owner, mut thief) = (Browser::signed_in(&stack, &ann).await, Browser::new(&stack));
    owner.submit("totp-enroll", &[("password", PASSWORD)]).await.shows(200, "id=\"secret\"");
    let access = owner.go("POST", "/auth/refresh-token", String::new()).await.at("/data/access_token");
    thief.cookies.insert("postern-session".into(), access);
    thief.open("/account/totp-setup").await.shows(200, "<h1>Sign in");

    let secret = stack.send(knox.confirms("/auth/totp/enroll")).await.at("/data/secret");
    thief.cookies.insert("postern-session".into(), knox.access);
    assert!(!thief.open("/account/totp-setup").await.text.contains(&secret));
}

#[tokio::test]
async fn the_teams_stylesheet_is_let_in_with_its_fonts_and_no_script() {
    let stack = Stack::with(&[("STYLESHEET_URL", "https://cdn.example.com/auth.css?v=1")]).await;
    let page = Browser::new(&stack).open("/account/sign-in").await;
    let policy = page.header("content-security-policy").unwrap();
    let link = format!(
        r#"href="https://cdn.example.com/auth.css?v=1" nonce="{}">"#,
        between(policy, "style-src 'nonce-", "'")
    );
    assert!(page.text.split_once("</style>").unwrap().1.contains(&link));
    let allowing = policy.split("; ").filter(|rule| rule.contains("cdn.example.com"));
    assert_eq!(
        Vec::from_iter(allowing),
        ["img-src data: https://cdn.example.com", "font-src data: https://cdn.example.com"]
    );
}
