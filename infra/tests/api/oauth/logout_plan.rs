//! The modules of the OpenID Foundation's RP-Initiated Logout plan, under their own names, and some cases more.

use super::*;

const AFTER: &str = "https://app.example.com/bye";

#[derive(Debug, PartialEq)]
enum Ending {
    /// Signed out, and sent to this address.
    At(String),
    /// Signed out at once, and told so.
    Told,
    /// The same, after a question.
    Asked,
    /// Still signed in, on a page with an error.
    Refused,
}

/// `HINT` and `CLIENT` stand for the client's ID token and id, and `MODIFIED` for that token with another audience.
async fn logs_out(pairs: Variables<'_>) -> Ending {
    scene!(stack, app, ann, browser);
    stack.change(&app, |client| client.post_logout_uris = vec![AFTER.into()]).await;
    let tokens = app.tokens(&stack, &mut browser, &[]).await;
    let hint = tokens.at("/id_token");
    let other = stack.client(|_| ()).await.tokens(&stack, &mut browser, &[]).await.at("/id_token");
    let modified = hint.replace(hint.split('.').nth(1).unwrap(), other.split('.').nth(1).unwrap());
    let query = encoded(pairs).replace("HINT", &hint).replace("MODIFIED", &modified).replace("CLIENT", &app.id);

    let mut reply = browser.open(&format!("/logout?{query}")).await;
    let was_asked = reply.text.contains("Sign out?");
    if was_asked {
        browser.clone().open(&app.authorizes(&[("prompt", "none")])).await.answered("code");
        reply = browser.submit("logout", &[]).await;
    }
    let silent = browser.open(&app.authorizes(&[("prompt", "none")])).await;
    if reply.status == 400 {
        silent.answered("code");
        return Ending::Refused;
    }
    assert_eq!(silent.answered("error"), "login_required");
    assert_eq!(stack.send(app.refreshes(&tokens, &[])).await.status, if query.contains(&hint) { 400 } else { 200 });
    if let Some(location) = reply.header("location") {
        assert_eq!(was_asked, !query.contains(&hint));
        return Ending::At(location.into());
    }
    reply.shows(200, "You are signed out");
    if was_asked { Ending::Asked } else { Ending::Told }
}

macro_rules! endings {
    ($($name:ident: [$($pair:expr),*] => $ending:expr;)*) => {$(
        #[tokio::test]
        async fn $name() {
            assert_eq!(logs_out(&[$($pair),*]).await, $ending);
        }
    )*};
}

const HINT: (&str, &str) = ("id_token_hint", "HINT");
const BACK: (&str, &str) = ("post_logout_redirect_uri", AFTER);
const STATE: (&str, &str) = ("state", "a&b");

endings! {
    oidcc_rp_initiated_logout: [HINT, BACK, STATE] => Ending::At(format!("{AFTER}?state=a%26b"));
    oidcc_rp_initiated_logout_no_state: [HINT, BACK] => Ending::At(AFTER.into());
    oidcc_rp_initiated_logout_no_params: [] => Ending::Asked;
    oidcc_rp_initiated_logout_only_state: [STATE] => Ending::Asked;
    oidcc_rp_initiated_logout_no_post_logout_redirect_uri: [HINT, STATE] => Ending::Told;
    oidcc_rp_initiated_logout_bad_post_logout_redirect_uri: [HINT, (BACK.0, "https://app.example.com/other")] => Ending::Refused;
    oidcc_rp_initiated_logout_query_added_to_post_logout_redirect_uri: [HINT, (BACK.0, "https://app.example.com/bye?foo=bar")] => Ending::Refused;
    oidcc_rp_initiated_logout_no_id_token_hint: [BACK, STATE] => Ending::Asked;
    oidcc_rp_initiated_logout_bad_id_token_hint: [(HINT.0, "eyJhbGciOiJub25lIn0.e30."), BACK] => Ending::Refused;
    oidcc_rp_initiated_logout_modified_id_token_hint: [(HINT.0, "MODIFIED"), BACK] => Ending::Refused;

    a_client_written_for_cognito_is_asked_about_and_then_returned_to: [("client_id", "CLIENT"), ("logout_uri", AFTER)] => Ending::At(AFTER.into());
    a_hint_must_be_the_named_clients: [HINT, ("client_id", "another")] => Ending::Refused;
}

#[tokio::test]
async fn oidcc_rp_initiated_logout_discovery_endpoint_verification() {
    let stack = Stack::with(&[("PUBLIC_URL", "https://auth.example.com")]).await;
    let document = stack.send(get("/.well-known/openid-configuration")).await;
    assert_eq!(document.at("/end_session_endpoint"), "https://auth.example.com/logout");
}

#[tokio::test]
async fn an_old_id_token_or_a_foreign_form_signs_nobody_out_unasked() {
    scene!(stack, app, ann, browser);
    let old = encoded(&[("id_token_hint", &app.tokens(&stack, &mut browser, &[]).await.at("/id_token"))]);
    stack.pass(hours(2));
    browser.sign_in("", &ann).await;
    browser.go("POST", "/logout", old).await.shows(200, "Sign out?");
    let foreign = stack.send(browser.posts("logout", &[]).header("sec-fetch-site", "cross-site")).await;
    assert!(foreign.header("set-cookie").is_none());
    browser.open("/account/settings").await.shows(200, "Your account");
}

#[tokio::test]
async fn an_id_token_in_other_hands_ends_nothing_of_its_users() {
    scene!(stack, app, ann, browser);
    let (tokens, (bob, _)) = (app.tokens(&stack, &mut browser, &[]).await, stack.member().await);
    let (address, mut bobs) =
        (format!("/logout?id_token_hint={}", tokens.at("/id_token")), Browser::signed_in(&stack, &bob).await);
    Browser::new(&stack).open(&address).await.shows(200, "You are signed out");
    bobs.open(&address).await;
    bobs.submit("logout", &[]).await.shows(200, "You are signed out");
    stack.send(tokens.opens("/auth/me")).await.is(200);
}
