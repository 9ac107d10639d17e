//! Limits must not stop honest people who share an address.

use futures_util::future::join_all;
use postern_shared::services::limits::{FairCounting, Limit, Per};

use crate::compat::DIALECTS;
use crate::harness::*;

const OFFICE: &str = "127.0.0.9";
const FAIR: (&str, &str) = ("RATE_LIMIT_MODE", "fair");

#[tokio::test]
async fn a_page_cookie_counts_as_its_session_and_only_with_our_own_form() {
    let stack = Stack::with(&[("RATE_LIMITS", "update-me=1/hour")]).await;
    let ((ann, _), (bob, _)) = (stack.member().await, stack.member().await);
    for person in [ann, bob] {
        let mut browser = Browser::signed_in(&stack, &person).await;
        browser.clone().go("POST", "/account/profile", String::new()).await.is(403);
        browser.clone().at(OFFICE).submit("profile", &[]).await.shows(200, "profile is saved");
        browser.submit("profile", &[("first_name", "Jo")]).await.is(429);
    }
}

#[tokio::test]
async fn a_knox_token_counts_as_its_session_and_a_forged_one_does_not() {
    let stack = Stack::with(&[("COMPAT", "knox"), ("RATE_LIMITS", "me=1/hour")]).await;
    let (ann, _) = stack.member().await;
    for _ in 0..2 {
        let token = stack.send(DIALECTS[3].logs_in(&ann)).await.at("/token");
        // The ids come first, and the secret last.
        let forged = format!("{}AAAAAAAA", &token[..token.len() - 8]);
        stack.send(get("/auth/me").bearer(&forged)).await.is(401);
        stack.send(get("/auth/me").bearer(&token).from(OFFICE)).await.is(200);
        stack.send(get("/auth/me").bearer(&token)).await.is(429);
    }
}

#[tokio::test]
async fn the_pages_count_only_failed_sign_ins_whatever_the_api_has_counted() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    for _ in 0..10 {
        stack.send(ann.logs_in(PASSWORD).from(OFFICE)).await.is(200);
    }
    stack.send(ann.logs_in(PASSWORD).from(OFFICE)).await.is(429);
    let sign_in = async |person: &Person| Browser::new(&stack).at(OFFICE).sign_in("", person).await;
    for _ in 0..11 {
        sign_in(&ann).await.shows(200, "Your account");
    }
    for _ in 0..10 {
        sign_in(&Person::fresh()).await.is(401);
    }
    sign_in(&ann).await.is(429);
}

#[tokio::test]
async fn a_refused_field_uses_up_no_sign_up_on_the_pages() {
    let stack = Stack::with(&[("REQUIRED_FIELDS", "email,password"), ("RATE_LIMITS", "register=1/hour")]).await;
    let mut browser = Browser::new(&stack).at(OFFICE);
    for (password, status) in [("short", 400), ("password1", 400), (PASSWORD, 200), (PASSWORD, 429)] {
        browser.open("/account/sign-up").await;
        browser.submit("sign-up", &[("email", &Person::fresh().email), ("password", password)]).await.is(status);
    }
}

#[tokio::test]
async fn a_cookie_is_refreshed_at_every_page_load_and_counts_as_its_session() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let stack = stack.twin(&[("REFRESH_COOKIE", "true")]).await;
    let load = async |browser: &mut Browser<'_>| browser.go("POST", "/auth/refresh-token", String::new()).await;
    let (mut visitor, mut member) =
        (Browser::new(&stack).at(OFFICE), Browser::signed_in(&stack, &ann).await.at(OFFICE));
    let cookies: Vec<_> = member.cookies.iter().map(|(name, value)| format!("{name}={value}")).collect();
    let forged = Request::new("POST", "/auth/refresh-token").header("cookie", &cookies.join("; "));
    stack.send(forged.header("origin", "https://evil.example")).await.is(403);
    for used in 1..=25 {
        load(&mut visitor).await.is(401);
        let reply = load(&mut member).await.is(200);
        assert_eq!(reply.header("x-ratelimit-remaining").unwrap(), (600 - used).to_string());
    }
    let in_the_body = stack.send(tokens.refreshes().from(OFFICE)).await.is(200);
    assert_eq!(in_the_body.header("x-ratelimit-remaining"), Some("19"));
}

#[tokio::test]
async fn in_fair_mode_no_way_in_counts_a_success() {
    let once_each = "login=1/hour,verify-email=1/hour,second-factor=1/hour,passkey-login=1/hour,\
                     email-code-verify=1/hour,reset-password=1/hour";
    let stack = Stack::with(&[FAIR, ("EMAIL_CODE_LOGIN", "true"), ("RATE_LIMITS", once_each)]).await;
    let from_the_office = async |request: Request| stack.send(request.from(OFFICE)).await;
    for _ in 0..2 {
        let ann = stack.unverified().await;
        from_the_office(ann.verifies(&stack.code(&ann.email).await)).await.is(200);
        stack.send(ann.asks("/auth/email-code")).await.is(200);
        let code = json!({"email": ann.email, "code": stack.code(&ann.email).await});
        from_the_office(post("/auth/email-code/verify", code)).await.is(200);
        let reset = json!({"token": stack.reset_token(&ann).await, "new_password": PASSWORD});
        from_the_office(post("/auth/reset-password", reset)).await.is(200);
        let login = from_the_office(ann.logs_in(PASSWORD)).await;
        assert_eq!(login.header("x-ratelimit-remaining"), Some("1"));
        let tokens = login.tokens();
        from_the_office(stack.add_passkey(&tokens).await.0.signs_in(&stack).await).await.is(200);
        let code = stack.add_totp(&tokens).await.1.remove(0);
        let challenge = from_the_office(ann.logs_in(PASSWORD)).await.at("/data/challenge");
        from_the_office(post("/auth/second-factor", json!({"challenge": challenge, "code": code}))).await.is(200);
    }
}

#[tokio::test]
async fn in_fair_mode_parallel_guesses_gain_nothing_and_a_success_clears_no_failure() {
    let stack = Stack::with(&[FAIR]).await;
    let (ann, _) = stack.member().await;
    let guess = || stack.send(Person::fresh().logs_in(PASSWORD).from(OFFICE));
    guess().await.is(401);
    stack.send(ann.logs_in(PASSWORD).from(OFFICE)).await.is(200);
    let replies = join_all((0..20).map(|_| guess())).await;
    assert_eq!(replies.iter().filter(|reply| reply.status == 401).count(), 9);
    stack.send(ann.logs_in(PASSWORD).from(OFFICE)).await.is(429);
}

#[tokio::test]
async fn in_fair_mode_every_contract_counts_failed_logins_and_each_sessions_calls() {
    for dialect in DIALECTS {
        let name = dialect.name;
        let limits = format!("{name}.login=1/hour,contract=2/hour,flask.refresh=1/hour,flask.me.hour=1/hour");
        let stack = Stack::with(&[FAIR, ("COMPAT", name), ("RATE_LIMITS", &limits)]).await;
        let (ann, _) = stack.member().await;
        for _ in 0..3 {
            stack.send(dialect.logs_in(&ann).from(OFFICE)).await.is(200);
            let tokens = dialect.log_in(&stack, &ann).await;
            let me = get(&dialect.path(dialect.me)).bearer(&tokens.access);
            let refresh =
                |(route, field, _): (&str, &str, &str)| post(&dialect.path(route), json!({field: tokens.refresh}));
            let last = dialect.refresh.map_or(me.clone(), refresh);
            stack.send(me.from(OFFICE)).await.is(200);
            stack.send(last.clone().from(OFFICE)).await.is(200);
            stack.send(last).await.is(429);
        }
        assert_ne!(stack.send(dialect.logs_in(&Person::fresh()).from(OFFICE)).await.status, 429);
        stack.send(dialect.logs_in(&ann).from(OFFICE)).await.is(429);
    }
}

#[tokio::test]
async fn an_access_token_uses_up_nothing_that_the_cookies_need() {
    let stack = Stack::start().await;
    let (ann, _) = stack.member().await;
    let limits = ("RATE_LIMITS", "refresh-token=2/hour,logout=1/hour,change-password=1/hour");
    let stack = stack.twin(&[("REFRESH_COOKIE", "true"), limits]).await;
    let mut owner = Browser::signed_in(&stack, &ann).await;
    let refresh = async |browser: &Browser<'_>| browser.clone().go("POST", "/auth/refresh-token", String::new()).await;
    let access = refresh(&owner).await.at("/data/access_token");
    for path in ["/auth/refresh-token", "/auth/logout"] {
        stack.send(Request::new("POST", path).header("cookie", &format!("postern-refresh={access}"))).await;
    }
    stack.send(post("/auth/change-password", json!({})).bearer(&access)).await.is(400);
    refresh(&owner).await.is(200);
    owner.submit("password", &[("current_password", PASSWORD), ("new_password", NEW_PASSWORD)]).await.is(200);
    owner.submit("sign-out", &[]).await.shows(200, "You are signed out");
}

#[test]
fn in_fair_mode_only_brakes_on_floods_count_every_request_by_address() {
    for endpoint in postern_functions::catalogue::routes().map(|route| route.endpoint) {
        let is_a_brake = |limit: &Limit| i64::from(limit.rate.max) >= 5 * limit.rate.window_secs;
        let is_blunt =
            |limit: &Limit| limit.per == Per::Address && limit.fairly == FairCounting::Unchanged && !is_a_brake(limit);
        assert!(!endpoint.limits.iter().any(is_blunt), "{}", endpoint.path);
    }
}

#[tokio::test]
async fn in_fair_mode_a_sign_in_waits_for_those_under_way() {
    let stack = Stack::with(&[FAIR, ("RATE_LIMITS", "verify-email=1/hour")]).await;
    let mut requests = Vec::new();
    for _ in 0..2 {
        let person = stack.unverified().await;
        requests.push(person.verifies(&stack.code(&person.email).await).from(OFFICE));
    }
    for reply in join_all(requests.into_iter().map(|request| stack.send(request))).await {
        reply.is(200);
    }
}
