//! What people really send.

use postern_shared::flows::accounts::admin::Changes;

use crate::harness::*;

#[tokio::test]
async fn a_name_typed_another_way_is_the_same_name() {
    let stack = Stack::start().await;
    let ann = Person { email: "ann@xn--mnchen-3ya.example".into(), username: "AnnLee".into() };
    let shouted = Person { email: " Ann@MÜNCHEN.Example\u{a0}".into(), username: "other".into() };
    stack.send(ann.signs_up()).await.is(201);
    stack.send(shouted.signs_up()).await.fails(400, "email_taken");
    for (person, status) in [(&ann, 200), (&shouted, 200), (&ann, 200), (&shouted, 400)] {
        stack.send(person.asks("/auth/resend-code")).await.is(status);
    }
    stack
        .send(shouted.verifies(&stack.code(&ann.email).await))
        .await
        .has(200, json!({"data": {"user": {"username": "AnnLee"}}}));
    stack.log_in(&shouted).await;
    stack.post("/auth/login", json!({"email_or_username": " annlee ", "password": PASSWORD})).await.is(200);
}

#[tokio::test]
async fn unusual_addresses_and_names_are_accepted_and_undeliverable_ones_explained() {
    let stack = Stack::start().await;
    for email in ["a+b@example.com", "o'neil@example.museum", "a_b-c.d@sub.example.co.uk"] {
        let person = Person { email: email.into(), ..Person::fresh() };
        stack.send(person.signs_up_with(json!({"first_name": "李", "last_name": "O'Neil-Müller"}))).await.is(201);
        stack
            .verify(&person)
            .await
            .has(200, json!({"data": {"user": {"first_name": "李", "last_name": "O'Neil-Müller"}}}));
    }
    stack
        .send(get("/_dev/mail?to=a+b@example.com"))
        .await
        .has(200, json!([{"to": "a+b@example.com", "code": "*", "html": "*"}]));
    stack.send(Person::fresh().signs_up_with(json!({"email": "jürgen@example.com"}))).await.shows(400, "ASCII");
    for email in [
        "a@b",
        "a b@example.com",
        "a@@example.com",
        "a..b@example.com",
        "Ann <a@example.com>",
        "a@example.com\r\nBcc: b@example.com",
        "a@1.2.3.4",
    ] {
        stack
            .send(Person::fresh().signs_up_with(json!({"email": email})))
            .await
            .says(400, "The email address is not valid");
    }
}

#[tokio::test]
async fn a_code_may_be_pasted_loosely() {
    let stack = Stack::start().await;
    let spellings: [fn(&str) -> Value; 4] = [
        |code| json!(format!("{} {}", &code[..3], &code[3..])),
        |code| json!(format!("\u{200b}{}-{}\n", &code[..3], &code[3..])),
        |code| json!(code.parse::<u32>().unwrap()),
        |code| json!(code.chars().map(|digit| char::from_u32(digit as u32 + 0xfee0).unwrap()).collect::<String>()),
    ];
    for spell in spellings {
        let ann = stack.unverified().await;
        stack
            .post("/auth/verify-email", json!({"email": ann.email, "code": spell(&stack.code(&ann.email).await)}))
            .await
            .is(200);
    }
}

#[tokio::test]
async fn a_password_is_normalised_but_never_trimmed_or_cut() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let password = format!(" caf\u{e9} 1{} ", "x".repeat(200));
    stack.send(ann.signs_up_with(json!({"password": password}))).await.is(201);
    stack.verify(&ann).await.is(200);
    stack.send(ann.logs_in(&password.replace('\u{e9}', "e\u{301}"))).await.is(200);
    for near_miss in [password.trim(), &password[..100], &password.to_uppercase()] {
        stack.send(ann.logs_in(near_miss)).await.is(401);
    }
}

#[tokio::test]
async fn json_is_read_however_it_is_labelled_and_a_stale_header_is_ignored() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    stack.pass(hours(2));
    let body = json!({"email_or_username": ann.email, "password": PASSWORD, "remember_me": true});
    for (label, mark) in
        [("application/json; charset=UTF-8", ""), ("text/plain", ""), ("application/x-www-form-urlencoded", "\u{feff}")]
    {
        let request =
            Request::new("POST", "/auth/login/").header("content-type", label).body(format!("{mark}{body:#}\r\n"));
        stack.send(request.bearer(&tokens.access)).await.is(200);
    }
}

#[tokio::test]
async fn a_refused_password_leaves_the_link_usable() {
    let stack = Stack::start().await;
    let token = stack.reset_token(&stack.member().await.0).await;
    stack.reset(&token, "short").await.fails(400, "validation_failed");
    stack.reset(&token, NEW_PASSWORD).await.is(200);
}

#[tokio::test]
async fn a_change_of_password_or_address_ends_every_outstanding_link() {
    let stack = Stack::start().await;
    for change in ["reset", "password", "address"] {
        let ((ann, tokens), first, second) = (stack.member().await, Person::fresh(), Person::fresh());
        let reset = stack.reset_token(&ann).await;
        stack.send(tokens.changes_email(&first.email)).await.is(200);
        stack.send(tokens.changes_email(&second.email)).await.is(200);
        let confirm = async |to: &Person| {
            stack.post("/auth/confirm-email-change", json!({"token": stack.link_token(&to.email).await})).await
        };
        match change {
            "reset" => stack.reset(&stack.reset_token(&ann).await, NEW_PASSWORD).await.is(200),
            "password" => stack.send(tokens.changes_password()).await.is(200),
            _ => confirm(&second).await.is(200),
        };
        stack.reset(&reset, PASSWORD).await.fails(400, "invalid_link");
        confirm(&first).await.fails(400, "invalid_link");
    }
}

#[tokio::test]
async fn a_reset_verifies_an_address_for_good() {
    let stack = Stack::start().await;
    let ann = stack.unverified().await;
    stack.reset(&stack.reset_token(&ann).await, NEW_PASSWORD).await.is(200);
    stack.pass(days(8));
    stack.send(ann.logs_in(NEW_PASSWORD)).await.has(200, json!({"data": {"user": {"is_email_verified": true}}}));
}

#[tokio::test]
async fn a_stranger_who_registered_my_address_loses_it_when_i_verify() {
    let (stack, me) = (Stack::compat("flask").await, Person::fresh());
    let theirs = json!({"email": me.email, "password": "Stranger123", "first_name": "Not", "last_name": "Me"});
    let stranger = stack.post("/api/auth/register", theirs.clone()).await.is(201);
    let stranger = Tokens { access: stranger.at("/access_token"), refresh: stranger.at("/refresh_token") };
    stack
        .send(stranger.posts("/auth/totp/enroll", json!({"password": "Stranger123"})))
        .await
        .refuses("email_unverified");

    stack.send(me.signs_up()).await.fails(400, "email_taken");
    stack.send(me.asks("/auth/resend-code")).await.is(200);
    stack.verify(&me).await.has(200, json!({"data": {"user": {"has_password": false}}}));
    stack.assert_dead(&stranger).await;
    stack.post("/api/auth/login", theirs).await.is(401);
    stack.reset(&stack.link_token(&me.email).await, PASSWORD).await.is(200);
    stack.log_in(&me).await;
}

#[tokio::test]
async fn only_sign_ups_that_could_never_log_in_expire_after_seven_days() {
    let stack = Stack::compat("camel").await;
    let (abandoned, used, by_contract) = (stack.unverified().await, stack.unverified().await, Person::fresh());
    let form =
        |person: &Person| json!({"email": person.email, "password": PASSWORD, "firstName": "A", "lastName": "B"});
    stack.post("/api/v1/auth/register", form(&by_contract)).await.is(201);
    stack.post("/api/v1/auth/login", form(&used)).await.is(200);
    stack.pass(days(7) - seconds(1));
    stack.send(abandoned.signs_up()).await.fails(400, "email_taken");
    stack.pass(seconds(1));
    stack.send(abandoned.signs_up()).await.is(201);
    for kept in [used, by_contract] {
        stack.post("/api/v1/auth/login", form(&kept)).await.is(200);
    }
}

#[tokio::test]
async fn a_double_submit_keeps_the_password() {
    let (stack, ann) = (Stack::start().await, Person::fresh());
    let (first, second) = tokio::join!(stack.send(ann.signs_up()), stack.send(ann.signs_up()));
    let (made, refused) = if first.status == 201 { (first, second) } else { (second, first) };
    made.is(201);
    refused.says(400, "Email already registered");
    stack.verify(&ann).await.is(200);
    stack.log_in(&ann).await;
}

#[tokio::test]
async fn two_tabs_that_refresh_with_one_token_both_stay_signed_in() {
    let stack = Stack::start().await;
    let (_, tokens) = stack.member().await;
    let tabs = [stack.send(tokens.refreshes()).await.tokens(), stack.send(tokens.refreshes()).await.tokens()];
    for tab in tabs {
        stack.assert_alive(&stack.send(tab.refreshes()).await.tokens()).await;
    }
}

#[tokio::test]
async fn within_one_second_the_old_session_dies_and_the_new_one_lives() {
    let stack = Stack::start().await;
    let (ann, changer) = stack.member().await;
    let old = stack.log_in(&ann).await;
    stack.send(changer.changes_password()).await.is(200);
    let new = stack.send(ann.logs_in(NEW_PASSWORD)).await.tokens();
    assert_eq!(claims(&old.access)["iat"], claims(&new.access)["iat"]);
    stack.assert_dead(&old).await;
    stack.assert_alive(&new).await;
}

#[tokio::test]
async fn a_new_token_is_not_from_the_future_to_a_slow_clock() {
    let stack = Stack::start().await;
    let claims = claims(&stack.member().await.1.access);
    assert!(claims["iat"].as_i64().unwrap() <= stack.clock.now().timestamp() - 5 && claims.get("nbf").is_none());
}

async fn remaining(stack: &Stack, from: &str, header: Option<(&'static str, &str)>) -> String {
    let request = header
        .into_iter()
        .fold(post("/auth/login", json!({})).from(from), |request, (name, value)| request.header(name, value));
    stack.send(request).await.header("x-ratelimit-remaining").unwrap().to_owned()
}

#[tokio::test]
async fn one_ipv6_network_is_one_client() {
    let stack = Stack::start().await;
    for (address, left) in [
        ("2001:db8::1", "9"),
        ("2001:db8::2", "8"),
        ("2001:db8:0:1::1", "9"),
        ("127.0.0.5", "9"),
        ("::ffff:127.0.0.5", "8"),
    ] {
        assert_eq!(remaining(&stack, address, None).await, left, "{address}");
    }
}

#[tokio::test]
async fn a_proxys_header_is_believed_only_when_named() {
    let stack = Stack::start().await;
    for (claimed, left) in [("192.0.2.1", "9"), ("192.0.2.2", "8")] {
        assert_eq!(remaining(&stack, "127.0.0.2", Some(("x-forwarded-for", claimed))).await, left);
    }
    let proxied = stack.twin(&[("TRUSTED_IP_HEADER", "X-Forwarded-For")]).await;
    for (claimed, left) in [("192.0.2.1", "9"), ("192.0.2.2", "9"), ("192.0.2.99, 192.0.2.2", "8"), ("junk", "7")] {
        assert_eq!(remaining(&proxied, "127.0.0.2", Some(("x-forwarded-for", claimed))).await, left, "{claimed}");
    }
    let cloudfront = stack.twin(&[("TRUSTED_IP_HEADER", "CloudFront-Viewer-Address")]).await;
    for (claimed, left) in [("192.0.2.1:443", "8"), ("2001:db8:0:0:0:0:0:1:5000", "9"), ("2001:db8::2:6000", "8")] {
        assert_eq!(
            remaining(&cloudfront, "127.0.0.2", Some(("cloudfront-viewer-address", claimed))).await,
            left,
            "{claimed}"
        );
    }
}

#[tokio::test]
async fn with_a_proxy_secret_only_the_proxy_is_believed() {
    const SECRET: &str = "a secret that only the proxy ever sends";
    let stack = Stack::with(&[("TRUSTED_IP_HEADER", "X-Real-Ip"), ("TRUSTED_PROXY_SECRET", SECRET)]).await;
    let cases = [
        ("", "192.0.2.1", "9"),
        (&SECRET[1..], "192.0.2.2", "8"),
        (SECRET, "192.0.2.3", "9"),
        (SECRET, "192.0.2.3", "8"),
    ];
    for path in ["/auth/login", "/account/sign-in"] {
        stack.pass(hours(1));
        for (secret, claimed, left) in cases {
            let request = post(path, json!({})).from("127.0.0.2").header("x-real-ip", claimed);
            let request = if secret.is_empty() { request } else { request.header("x-proxy-secret", secret) };
            assert_eq!(stack.send(request).await.header("x-ratelimit-remaining"), Some(left), "{path} {claimed}");
        }
    }
}

#[tokio::test]
async fn someone_elses_failures_do_not_lock_me_out_and_a_reset_does_not_reactivate() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    for _ in 0..120 {
        stack.send(ann.logs_in("WrongPass123").from("127.0.0.66")).await;
    }
    let tokens = stack.log_in(&ann).await;
    let link = stack.reset_token(&ann).await;
    stack.deactivate(&ann).await;
    stack.reset(&link, PASSWORD).await.fails(400, "invalid_link");
    stack.send(ann.logs_in(PASSWORD)).await.fails(400, "account_deactivated");
    stack.set(&ann, Changes { is_active: Some(true), ..Changes::default() }).await;
    stack.assert_dead(&tokens).await;
}

#[tokio::test]
async fn markup_stays_text() {
    let (stack, ann) = (Stack::with(&[("APP_NAME", "R&D <b>")]).await, Person::fresh());
    stack
        .send(ann.signs_up_with(json!({"first_name": "<a href=x>hi</a>", "last_name": "Lee\r\nBcc: x@example.com"})))
        .await
        .is(201);
    let mail = stack.mail(&ann.email).await;
    assert!(
        mail.text.contains("R&D <b>")
            && !mail.html.contains("<b>")
            && !mail.html.contains("href=x")
            && !mail.text.contains("Bcc")
    );
    let names = json!({"first_name": "<a href=x>hi</a>", "last_name": "Lee Bcc: x@example.com"});
    stack.verify(&ann).await.has(200, json!({"data": {"user": names}}));
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let page = browser.open("/account/settings").await.shows(200, "&#60;a href=x&#62;hi");
    assert!(!page.text.contains("<a href=x>") && !page.text.contains("R&D <b>"));
    assert!(!stack.send(get("/_dev/inbox")).await.is(200).text.contains("R&D <b>"));
}
