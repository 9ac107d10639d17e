//! Refreshing, listing and ending sessions.

use crate::harness::*;

#[tokio::test]
async fn a_refresh_token_works_until_its_successor_is_used_and_then_ends_the_session() {
    let stack = Stack::start().await;
    let (ann, first) = stack.member().await;
    let other = stack.log_in(&ann).await;
    let second = stack.send(first.refreshes()).await.tokens();
    stack.pass(hours(20));
    stack.send(first.refreshes()).await.is(200);
    let third = stack.send(second.refreshes()).await.tokens();
    stack.send(first.refreshes()).await.fails(401, "invalid_refresh_token");
    stack.assert_dead(&third).await;
    stack.send(other.refreshes()).await.is(200);
}

#[tokio::test]
async fn two_holders_who_refresh_in_turn_end_the_session() {
    let stack = Stack::start().await;
    for thief_is_first in [true, false] {
        let (_, copied) = stack.member().await;
        let owner = stack.send(copied.refreshes()).await.tokens();
        stack.pass(seconds(60));
        let thief = stack.send(copied.refreshes()).await.tokens();
        let (first, second) = if thief_is_first { (thief, owner) } else { (owner, thief) };
        let latest = stack.send(first.refreshes()).await.tokens();
        stack.send(second.refreshes()).await.fails(401, "invalid_refresh_token");
        stack.assert_dead(&latest).await;
    }
}

#[tokio::test]
async fn repeats_within_the_twin_window_get_the_very_same_successor() {
    for (setting, window) in [("", 60), ("5", 5)] {
        let stack = Stack::with(&[("REFRESH_TWIN_WINDOW", setting)]).await;
        let (_, tokens) = stack.member().await;
        let successor = async || stack.send(tokens.refreshes()).await.tokens().refresh;
        let mut earlier = Vec::new();
        for _ in 0..3 {
            let first = successor().await;
            assert!(!earlier.contains(&first));
            stack.pass(seconds(window - 1));
            assert_eq!(successor().await, first);
            stack.pass(seconds(1));
            earlier.push(first);
        }
    }
}

#[tokio::test]
async fn a_lost_reply_or_a_client_that_never_stores_the_successor_stays_signed_in() {
    let stack = Stack::start().await;
    let (_, mut tokens) = stack.member().await;
    for _ in 0..2 {
        for _ in 0..4 {
            stack.assert_alive(&stack.send(tokens.refreshes()).await.tokens()).await;
            stack.pass(hours(5));
        }
        tokens = stack.send(tokens.refreshes()).await.tokens();
    }
}

#[tokio::test]
async fn the_reuse_window_narrows_that() {
    let stack = Stack::with(&[("REFRESH_REUSE_WINDOW", "30")]).await;
    let (ann, first) = stack.member().await;
    let second = stack.send(first.refreshes()).await.tokens();
    stack.pass(seconds(29));
    stack.send(first.refreshes()).await.is(200);
    stack.pass(seconds(1));
    stack.send(first.refreshes()).await.is(401);
    stack.assert_dead(&second).await;

    let strict = stack.twin(&[("REFRESH_REUSE_WINDOW", "0")]).await;
    let tokens = strict.log_in(&ann).await;
    strict.send(tokens.refreshes()).await.is(200);
    strict.send(tokens.refreshes()).await.is(401);
}

#[tokio::test]
async fn a_session_ends_after_thirty_days_however_often_it_is_refreshed() {
    let stack = Stack::start().await;
    let (_, mut tokens) = stack.member().await;
    for _ in 0..59 {
        stack.pass(hours(12));
        tokens = stack.send(tokens.refreshes()).await.tokens();
    }
    stack.pass(hours(12) - minutes(10));
    tokens = stack.send(tokens.refreshes()).await.has(200, json!({"data": {"expires_in": 600}})).tokens();
    stack.pass(minutes(10));
    stack.assert_dead(&tokens).await;
}

#[tokio::test]
async fn lifetimes_can_be_set() {
    let stack = Stack::with(&[("ACCESS_TOKEN_LIFETIME", "5m"), ("REFRESH_TOKEN_LIFETIME", "600")]).await;
    let (_, tokens) = stack.member().await;
    stack.pass(minutes(5));
    stack.send(tokens.me()).await.fails(401, "token_expired");
    stack.pass(minutes(5));
    stack.assert_dead(&tokens).await;
}

#[tokio::test]
async fn logout_takes_either_token_even_twice_or_expired() {
    let stack = Stack::start().await;
    let (ann, by_header) = stack.member().await;
    let (by_body, expired, bystander) = (stack.log_in(&ann).await, stack.log_in(&ann).await, stack.log_in(&ann).await);
    for _ in 0..2 {
        stack.send(Request::new("POST", "/auth/logout").bearer(&by_header.access)).await.is(200);
        stack.send(post("/auth/logout", json!({"refresh_token": by_body.refresh})).bearer("stale")).await.is(200);
    }
    stack.assert_dead(&by_header).await;
    stack.assert_dead(&by_body).await;
    stack.pass(hours(2));
    stack.send(expired.posts("/auth/logout", json!({}))).await.is(200);
    stack.assert_dead(&expired).await;
    stack.send(bystander.refreshes()).await.is(200);
    stack.post("/auth/logout", json!({})).await.fails(401, "token_missing");
    stack.send(post("/auth/logout", json!({})).bearer("forged")).await.fails(401, "invalid_token");
}

#[tokio::test]
async fn sessions_are_listed_and_revoked_by_their_owner_alone() {
    let stack = Stack::start().await;
    let ((ann, here), (_, bob)) = (stack.member().await, stack.member().await);
    stack.pass(seconds(1));
    let phone = stack.send(ann.logs_in(PASSWORD).from("127.0.0.7").header("user-agent", "Phone/1")).await.tokens();
    let list = async || stack.send(get("/auth/sessions").bearer(&here.access)).await;
    let newest = json!({"id": "*", "created_at": "*", "last_used_at": "*", "ip": "127.0.0.7", "user_agent": "Phone/1", "current": false});
    let id =
        list().await.has(200, json!({"data": {"sessions": [newest, {"current": true}]}})).at("/data/sessions/0/id");

    stack.send(delete(&format!("/auth/sessions/{id}")).bearer(&bob.access)).await.fails(404, "not_found");
    stack.assert_alive(&phone).await;
    stack.send(delete(&format!("/auth/sessions/{id}")).bearer(&here.access)).await.is(200);
    stack.assert_dead(&phone).await;
    stack.log_in(&ann).await;
    stack.send(here.changes_password()).await.is(200);
    list().await.has(200, json!({"data": {"sessions": [{"current": true}]}}));
}

#[tokio::test]
async fn past_the_cap_an_ended_session_makes_room_and_then_the_longest_unused() {
    let stack = Stack::with(&[("MAX_SESSIONS", "3")]).await;
    let (ann, oldest) = stack.member().await;
    stack.pass(minutes(1));
    stack.log_in(&ann).await;
    stack
        .send(oldest.posts("/auth/change-password", json!({"current_password": PASSWORD, "new_password": PASSWORD})))
        .await
        .is(200);
    let idle = stack.log_in(&ann).await;
    stack.pass(minutes(1));
    let third = stack.log_in(&ann).await;
    stack.send(oldest.refreshes()).await.is(200);
    stack.assert_alive(&idle).await;

    let newest = stack.log_in(&ann).await;
    stack.assert_dead(&idle).await;
    for kept in [oldest, third, newest] {
        stack.assert_alive(&kept).await;
    }
    assert_eq!(stack.items("session").len(), 3);
}

#[tokio::test]
async fn every_way_of_signing_in_keeps_to_the_cap() {
    let stack = Stack::with(&[("MAX_SESSIONS", "1"), ("EMAIL_CODE_LOGIN", "true"), ("COMPAT", "knox")]).await;
    let (ann, _) = stack.member().await;
    let signs_in = async |request| {
        stack.send(request).await.is(200);
        assert_eq!(stack.items("session").len(), 1);
    };
    signs_in(crate::compat::DIALECTS[3].logs_in(&ann)).await;
    stack.send(ann.asks("/auth/email-code")).await.is(200);
    signs_in(post("/auth/email-code/verify", json!({"email": ann.email, "code": stack.code(&ann.email).await}))).await;
    let tokens = stack.log_in(&ann).await;
    let ((device, _), (_, recovery)) = (stack.add_passkey(&tokens).await, stack.add_totp(&tokens).await);
    signs_in(device.signs_in(&stack).await).await;
    let challenge = stack.send(ann.logs_in(PASSWORD)).await.at("/data/challenge");
    signs_in(post("/auth/second-factor", json!({"challenge": challenge, "code": recovery[0]}))).await;
}

#[tokio::test]
async fn a_user_far_over_the_cap_still_signs_in_and_comes_down_to_it() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    let mut session = stack.items("session").remove(0);
    for _ in 0..189 {
        let id = json!({"S": uuid::Uuid::new_v4()});
        (session["sk"], session["id"]) = (id.clone(), id);
        stack.plant("accounts", &session);
    }
    for left in [141, 100, 100] {
        stack.pass(seconds(1));
        stack.log_in(&ann).await;
        assert_eq!(stack.items("session").len(), left);
    }
    let mut browser = Browser::signed_in(&stack, &ann).await;
    let page = browser.open("/account/settings").await.shows(200, "Older sessions");
    assert_eq!(page.text.matches(">Revoke<").count() + page.text.matches(">This device<").count(), 20);
}

#[tokio::test]
async fn sessions_are_paged_and_a_cursor_outlives_its_session() {
    let stack = Stack::start().await;
    let (ann, oldest) = stack.member().await;
    let mut ids = Vec::new();
    for _ in 0..3 {
        stack.pass(seconds(1));
        ids.push(claims(&stack.log_in(&ann).await.access)["sid"].as_str().unwrap().to_owned());
    }
    let list = async |query: &str| stack.send(get(&format!("/auth/sessions?{query}")).bearer(&oldest.access)).await;
    let first = list("limit=2").await.has(200, json!({"data": {"sessions": [{"id": ids[2]}, {"id": ids[1]}]}}));
    stack.send(delete(&format!("/auth/sessions/{}", ids[1])).bearer(&oldest.access)).await.is(200);
    let rest = json!({"data": {"sessions": [{"id": ids[0]}, {"current": true}], "next_cursor": null}});
    list(&format!("limit=2&cursor={}", first.at("/data/next_cursor"))).await.has(200, rest);
    for bad in ["limit=0", "cursor=junk"] {
        list(bad).await.fails(400, "validation_failed");
    }
}

#[tokio::test]
async fn the_refresh_token_can_travel_in_a_cookie() {
    let stack = Stack::with(&[("REFRESH_COOKIE", "true"), ("PUBLIC_URL", "https://auth.example.com/prod")]).await;
    let ann = stack.unverified().await;
    let verified = stack.verify(&ann).await.is(200);
    assert!(verified.json["data"].get("refresh_token").is_none());
    let (cookie, attributes) = verified.header("set-cookie").unwrap().split_once("; ").unwrap();
    assert_eq!(attributes, "Max-Age=86400; Path=/prod/auth; HttpOnly; Secure; SameSite=Strict");

    let from = |origin, path| {
        Request::new("POST", path).header("cookie", &format!("theme=dark; {cookie}")).header("origin", origin)
    };
    for path in ["/auth/refresh-token", "/auth/logout", "/auth/login"] {
        stack.send(from("https://evil.example", path)).await.fails(403, "origin_refused");
    }
    let refreshed = stack.send(from("http://localhost:3000", "/auth/refresh-token")).await.is(200);
    assert!(!refreshed.header("set-cookie").unwrap().starts_with(cookie));
    assert_eq!(refreshed.header("access-control-allow-credentials"), Some("true"));

    let logout = stack.send(from("https://auth.example.com", "/auth/logout")).await.is(200);
    assert!(logout.header("set-cookie").unwrap().contains("=; Max-Age=0; Path=/prod/auth"));
    stack.send(from("http://localhost:3000", "/auth/refresh-token")).await.is(401);
    stack.send(Request::new("POST", "/auth/logout")).await.is(200);
}

#[tokio::test]
async fn a_planted_refresh_cookie_does_not_displace_the_users_own() {
    let stack = Stack::with(&[("PUBLIC_URL", "https://auth.example.com")]).await;
    let ((ann, own), (_, planted)) = (stack.member().await, stack.member().await);
    let stack = stack.twin(&[("REFRESH_COOKIE", "true"), ("PUBLIC_URL", "https://auth.example.com")]).await;
    let refresh = async |cookies: String| {
        stack.send(Request::new("POST", "/auth/refresh-token").header("cookie", &cookies)).await
    };
    let old_name = |tokens: &Tokens| format!("__Secure-postern-refresh={}", tokens.refresh);
    refresh(format!("{}; {}", old_name(&planted), old_name(&own))).await.is(401);

    let moved = refresh(old_name(&own)).await.is(200);
    let set: Vec<_> = moved
        .headers
        .get_all("set-cookie")
        .iter()
        .map(|line| line.to_str().unwrap().split_once("; ").unwrap())
        .collect();
    let [(new, attributes), cleared] = set[..] else { panic!("{set:?}") };
    assert!(new.starts_with("__Host-postern-refresh=ey"));
    assert_eq!(attributes, "Max-Age=86400; Path=/; HttpOnly; Secure; SameSite=Strict");
    assert_eq!(cleared, ("__Secure-postern-refresh=", "Max-Age=0; Path=/auth; HttpOnly; Secure; SameSite=Strict"));
    refresh(format!("{}; {new}", old_name(&planted))).await.has(200, json!({"data": {"user": {"email": ann.email}}}));
}

#[tokio::test]
async fn locally_a_browser_stays_at_localhost_and_the_issuer_at_the_address() {
    let stack = Stack::with(&[("REFRESH_COOKIE", "true")]).await;
    let ann = stack.unverified().await;
    let mail = stack.mail(&ann.email).await;
    assert!(mail.link.unwrap().starts_with("http://localhost:5000/account/verify?"));
    let verified = stack.send(ann.verifies(&mail.code.unwrap()).header("origin", SITE_URL)).await.is(200);
    assert_eq!(claims(&verified.at("/data/access_token"))["iss"], "http://127.0.0.1:5000");
}

#[tokio::test]
async fn over_plain_http_the_cookie_is_not_secure_and_the_older_one_still_works() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let local = stack.twin(&[("REFRESH_COOKIE", "true")]).await;
    let refresh =
        async |cookie: &str| local.send(Request::new("POST", "/auth/refresh-token").header("cookie", cookie)).await;
    let moved = refresh(&format!("__Secure-postern-refresh={}", tokens.refresh)).await.is(200);
    let (cookie, attributes) = moved.header("set-cookie").unwrap().split_once("; ").unwrap();
    assert!(cookie.starts_with("postern-refresh=ey"));
    assert_eq!(attributes, "Max-Age=86400; Path=/; HttpOnly; SameSite=Strict");
    refresh(cookie).await.is(200);

    let deployed = stack.twin(&[("REFRESH_COOKIE", "true"), ("PUBLIC_URL", "https://auth.example.com")]).await;
    deployed.send(Request::new("POST", "/auth/refresh-token").header("cookie", cookie)).await.is(401);
    let cross_site = stack.twin(&[("REFRESH_COOKIE", "true"), ("REFRESH_COOKIE_SAME_SITE", "None")]).await;
    assert!(
        cross_site.send(ann.logs_in(PASSWORD)).await.header("set-cookie").unwrap().ends_with("Secure; SameSite=None")
    );
}
