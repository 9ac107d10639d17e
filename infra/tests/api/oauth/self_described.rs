//! Clients that describe themselves. Each document is put in the cache, so nothing is fetched.

use postern_shared::flows::oauth::assume_document;

use super::*;

const ON: Variables = &[("CLIENT_METADATA_DOCUMENTS", "true"), ("CLIENT_METADATA_SCOPES", "mcp:tools, postern:admin")];
const ID: &str = "https://agent.example.invalid/oauth/client.json";

fn publish(stack: &Stack, id: &str, changes: Value) -> Client {
    let mut document = json!({"client_id": id, "client_name": "Agent (bank.com)\u{202e}", "redirect_uris": [REDIRECT, "javascript:alert(1)"]});
    document.as_object_mut().unwrap().extend(changes.as_object().unwrap().clone());
    assume_document(&stack.operator(), id, document);
    Client { id: id.into(), secret: None }
}

#[tokio::test]
async fn a_client_that_describes_itself_is_a_public_third_party_shown_with_its_host() {
    let stack = Stack::with(ON).await;
    let (ann, _) = stack.member().await;
    stack
        .send(get("/.well-known/oauth-authorization-server"))
        .await
        .has(200, json!({"client_id_metadata_document_supported": true}));
    let (agent, mut browser) = (publish(&stack, ID, json!({})), Browser::new(&stack));
    let resource = ("resource", "https://mcp.example.com/mcp");
    browser.open(&agent.authorizes(&[("scope", "openid mcp:tools"), resource])).await;
    let page = browser.submit("sign-in", &[("email_or_username", &ann.email), ("password", PASSWORD)]).await;
    page.shows(200, "Allow Agent bank.com (agent.example.invalid)?").shows(200, "goes to app.example.com");
    let tokens = stack.send(agent.redeems(&browser.submit("consentallow", &[]).await, &[resource])).await;
    let tokens = stack.send(agent.refreshes(&tokens, &[resource])).await.is(200);
    assert_eq!(claims(&tokens.at("/access_token"))["aud"], resource.1);
    stack.send(tokens.opens("/oauth2/userinfo")).await.is(200);
    stack.send(tokens.opens("/auth/me")).await.is(401);
    stack.send(agent.asks_for_own_token(&[])).await.errs(400, "unauthorized_client");

    let off = stack.twin(&[]).await;
    off.send(agent.refreshes(&tokens, &[])).await.errs(401, "invalid_client");
    off.send(tokens.opens("/oauth2/userinfo")).await.is(401);
}

#[tokio::test]
async fn its_faults_get_a_page_and_never_a_redirect() {
    scene!(stack, _own, ann, browser, ON);
    for (document, request, text) in [
        (json!({"client_id": "https://other.example.invalid/client.json"}), ("", ""), "differs from its own URL"),
        (json!({"token_endpoint_auth_method": "client_secret_basic"}), ("", ""), "must have none"),
        (json!({"redirect_uris": null}), ("", ""), "no redirect_uris"),
        (json!({}), ("redirect_uri", "javascript:alert(1)"), "has registered"),
        (json!({}), ("response_type", "token"), "must be code"),
        (json!({}), ("prompt", "none"), "must allow it"),
        (json!({}), ("scope", "postern:admin"), "not allowed"),
    ] {
        browser.open(&publish(&stack, ID, document).authorizes(&[request])).await.shows(400, text);
    }
}

#[tokio::test]
async fn a_stored_request_that_fails_gets_a_page_too_unless_the_user_has_answered_it() {
    scene!(stack, own, ann, browser, ON);
    let (agent, (bob, _)) = (publish(&stack, ID, json!({})), stack.member().await);
    let anns_id_token = own.tokens(&stack, &mut browser, &[]).await.at("/id_token");

    let mut bobs = Browser::new(&stack);
    bobs.open(&agent.authorizes(&[("id_token_hint", &anns_id_token)])).await;
    let page = bobs.submit("sign-in", &[("email_or_username", &bob.email), ("password", PASSWORD)]).await;
    page.shows(400, "not the one in id_token_hint");

    bobs.open(&agent.authorizes(&[])).await;
    assert!(bobs.submit("consentdeny", &[]).await.header("location").unwrap().contains("error=access_denied"));
}

#[tokio::test]
async fn an_id_that_is_not_a_plain_https_url_at_a_name_is_no_client() {
    scene!(stack, _own, ann, browser, ON);
    let ids = "http://a.example.invalid/c https://a.example.invalid/ https://a.example.invalid:8443/c https://u@a.example.invalid/c \
        https://a.example.invalid/x/../c https://a.example.invalid/c#x https://localhost/c https://intranet/c https://127.0.0.1/c \
        https://2130706433/c https://0x7f.1/c https://[::1]/c https://169.254.169.254/c";
    for id in ids.split_whitespace() {
        browser.open(&publish(&stack, id, json!({})).authorizes(&[])).await.shows(400, "not that of a registered app");
    }
}
