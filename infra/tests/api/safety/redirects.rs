//! Rule 6: a secret in a URL goes only to the team's own app.

use super::*;
use crate::oauth::encoded;
use crate::oauth::third_parties::third_party;

const APP: &str = "https://app.example.com/linked";

fn asks_for_link_url(tokens: &Tokens, return_to: &str) -> Request {
    tokens.posts("/auth/providers/oidc/link-url", json!({"return_to": return_to, "password": PASSWORD}))
}

#[tokio::test]
async fn a_proof_is_not_sent_to_a_route_of_ours_that_redirects_again() {
    // The app shares Postern's host, so `RETURN_URLS` covers Postern's own routes too.
    let stack = Stack::with(&[("RETURN_URLS", &format!("{SITE_URL}/,{PUBLIC_URL}/"))]).await;
    let (app, (_, tokens), _acme) = (third_party(&stack).await, stack.member().await, stack.provider(Oidc).await);
    let silent = app.authorizes(&[("prompt", "none")]);
    for path in [&*silent, "/logout", "/account/sign-in", "//oauth2/%61uthorize", "/auth/providers/oidc/start"] {
        for base in [SITE_URL, PUBLIC_URL] {
            stack.send(asks_for_link_url(&tokens, &format!("{base}{path}"))).await.fails(400, "validation_failed");
        }
    }
    stack.send(asks_for_link_url(&tokens, &format!("{SITE_URL}/accounting"))).await.is(200);
}

#[tokio::test]
async fn the_target_of_a_proof_cannot_be_swapped_on_the_way() {
    let stack = Stack::with(&[("RETURN_URLS", "https://app.example.com/")]).await;
    let (app, (_, tokens), acme) = (third_party(&stack).await, stack.member().await, stack.provider(Oidc).await);
    let url = stack.send(asks_for_link_url(&tokens, APP)).await.at("/data/url");
    let (start, _) = url.split_once("&return_to=").unwrap();
    let mut victim = Browser::new(&stack);
    for swapped in
        [&format!("{SITE_URL}{}", app.authorizes(&[("prompt", "none")])), "https://app.example.com/other", ""]
    {
        victim.open(&format!("{start}&{}", encoded(&[("return_to", swapped)]))).await.is(401);
    }

    let query = acme.approves(&victim.open(&url).await, acme.says(&Person::fresh(), json!({})));
    let back = victim.open(&format!("{}?{query}", acme.path("callback"))).await;
    assert!(back.header("location").unwrap().starts_with(&format!("{APP}#proof=")));
}

#[tokio::test]
async fn an_emailed_link_does_not_carry_a_strangers_device_code() {
    let stack = Stack::start().await;
    let ((ann, _), mut stranger, mut owner) = (stack.member().await, Browser::new(&stack), Browser::new(&stack));
    stranger.open("/account/device?user_code=BCDF-GHJK").await;
    stranger.follow("Forgot your password?").await;
    stranger.submit("forgot", &[("email", &ann.email)]).await.is(200);

    owner.open(&format!("/account/reset?token={}", stack.link_token(&ann.email).await)).await;
    let page = owner.submit("reset", &[("new_password", NEW_PASSWORD)]).await.shows(200, "Connect a device");
    assert!(!page.text.contains("BCDF"));
}
