//! The modules of the OpenID Foundation's Basic OP and Config OP plans that apply to static clients, under their own
//! names. They are written from what each demands. The Foundation's suite has not been run.

use jsonwebtoken::jwk::JwkSet;
use jsonwebtoken::{Algorithm, DecodingKey, Validation};

use super::*;

const WITHOUT_PKCE: Variables = &[("code_challenge", ""), ("code_challenge_method", "")];

/// As the suite's clients do, it sends no PKCE. Returns the tokens and the userinfo, both checked.
async fn completes(changes: Variables<'_>) -> (Reply, Value) {
    let stack = Stack::start().await;
    let (app, (ann, own)) = (stack.client(|client| client.requires_pkce = false).await, stack.member().await);
    stack.send(patch("/auth/me", json!({"phone": "+15551234567"})).bearer(&own.access)).await.is(200);
    let mut browser = Browser::new(&stack);
    browser.open(&app.authorizes(&[WITHOUT_PKCE, changes].concat())).await.shows(200, "Sign in");
    let answer = browser.submit("sign-in", &[("email_or_username", &ann.email), ("password", PASSWORD)]).await;
    assert!(answer.header("location").unwrap().starts_with(REDIRECT));
    let tokens =
        stack.send(app.redeems(&answer, &[("code_verifier", "")])).await.has(200, json!({"token_type": "Bearer"}));

    let keys: JwkSet = serde_json::from_value(stack.send(get("/.well-known/jwks.json")).await.json).unwrap();
    let key = keys.find(&jsonwebtoken::decode_header(tokens.at("/id_token")).unwrap().kid.unwrap()).unwrap();
    let mut validation = Validation::new(Algorithm::RS256);
    validation.set_issuer(&[PUBLIC_URL]);
    validation.set_audience(&[&app.id]);
    validation.set_required_spec_claims(&["iss", "aud", "sub", "exp"]);
    let id = jsonwebtoken::decode::<Value>(tokens.at("/id_token"), &DecodingKey::from_jwk(key).unwrap(), &validation)
        .unwrap()
        .claims;
    let userinfo = stack.send(tokens.opens("/oauth2/userinfo")).await.is(200).json;
    assert_eq!([&id["sub"], &userinfo["sub"]], [&claims(&own.access)["sub"]; 2]);
    (tokens, userinfo)
}

/// One test for each request that must succeed, with the claims that userinfo must then have beside `sub`.
macro_rules! succeeding {
    ($($name:ident: $changes:expr => $claims:expr;)*) => {$(
        #[tokio::test]
        async fn $name() {
            let (_, userinfo) = completes(&$changes).await;
            let names = Vec::from_iter(userinfo.as_object().unwrap().keys().skip(1).cloned());
            assert_eq!(names.join(" "), $claims);
        }
    )*};
}

const PROFILE: &str = "name given_name family_name preferred_username updated_at";

succeeding! {
    oidcc_userinfo_get: [] => "";
    oidcc_scope_profile: [("scope", "openid profile")] => PROFILE;
    oidcc_scope_email: [("scope", "openid email")] => "email email_verified";
    oidcc_scope_address: [("scope", "openid address")] => "";
    oidcc_scope_phone: [("scope", "openid phone")] => "phone_number phone_number_verified";
    oidcc_scope_all: [("scope", "openid profile email address phone")] => format!("{PROFILE} email email_verified phone_number phone_number_verified");
    oidcc_alternate_happy_flow: [("scope", "email openid"), ("response_type", "code"), ("redirect_uri", REDIRECT)] => "email email_verified";
    oidcc_display_page: [("display", "page")] => "";
    oidcc_display_popup: [("display", "popup")] => "";
    oidcc_login_hint: [("login_hint", "buffy@example.com")] => "";
    oidcc_ui_locales: [("ui_locales", "se")] => "";
    oidcc_claims_locales: [("claims_locales", "se")] => "";
    oidcc_ensure_request_with_unknown_parameter_succeeds: [("extra", "foobar")] => "";
    oidcc_ensure_request_with_acr_values_succeeds: [("acr_values", "1 2")] => "";
    oidcc_claims_essential: [("claims", r#"{"userinfo":{"name":{"essential":true}}}"#)] => "";
}

#[tokio::test]
async fn oidcc_server() {
    let id = completes(&[]).await.0.id_claims();
    assert_eq!(
        json!([id["nonce"], id["amr"], id["auth_time"]]),
        json!(["n-0S6", ["pwd"], start_of_time().timestamp()])
    );
}

#[tokio::test]
async fn oidcc_ensure_request_without_nonce_succeeds_for_code_flow() {
    assert!(completes(&[("nonce", "")]).await.0.id_claims().get("nonce").is_none());
}

#[tokio::test]
async fn oidcc_server_client_secret_post() {
    scene!(stack, app, ann, browser);
    let (answer, in_form) = (browser.open(&app.authorizes(&[])).await, Client { secret: None, ..app.clone() });
    stack.send(in_form.redeems(&answer, &[])).await.errs(401, "invalid_client");
    stack.send(in_form.redeems(&answer, &[("client_secret", &app.secret.unwrap())])).await.is(200);
}

#[tokio::test]
async fn oidcc_response_type_missing() {
    scene!(stack, app, ann, browser);
    assert_eq!(browser.open(&app.authorizes(&[("response_type", "")])).await.answered("error"), "invalid_request");
}

#[tokio::test]
async fn oidcc_userinfo_post_header() {
    scene!(stack, app, ann, browser);
    let token = app.tokens(&stack, &mut browser, &[]).await.at("/access_token");
    stack.send(form("/oauth2/userinfo", &[]).bearer(&token)).await.has(200, json!({"sub": "*"}));
}

#[tokio::test]
async fn oidcc_userinfo_post_body() {
    scene!(stack, app, ann, browser);
    let token = app.tokens(&stack, &mut browser, &[]).await.at("/access_token");
    stack.send(form("/oauth2/userinfo", &[("access_token", &token)])).await.has(200, json!({"sub": "*"}));
    stack.send(get(&format!("/oauth2/userinfo?access_token={token}"))).await.errs(401, "invalid_token");
}

/// Authorizes twice, two seconds apart. Returns how much later the second `auth_time` is.
async fn second_time(changes: impl Fn(&Reply) -> (&'static str, String)) -> i64 {
    scene!(stack, app, ann, browser);
    let first = app.tokens(&stack, &mut browser, &[]).await;
    stack.pass(seconds(2));
    let (name, value) = changes(&first);
    let silent = if name == "id_token_hint" { "none" } else { "" };
    let mut answer = browser.open(&app.authorizes(&[(name, &value), ("prompt", silent)])).await;
    if answer.status == 200 {
        answer = browser.submit("sign-in", &[("email_or_username", &ann.email), ("password", PASSWORD)]).await;
    }
    let (first, second) = (first.id_claims(), stack.send(app.redeems(&answer, &[])).await.id_claims());
    assert_eq!(first["sub"], second["sub"]);
    second["auth_time"].as_i64().unwrap() - first["auth_time"].as_i64().unwrap()
}

#[tokio::test]
async fn oidcc_prompt_login() {
    assert_eq!(second_time(|_| ("prompt", "login".into())).await, 2);
}

#[tokio::test]
async fn oidcc_max_age_1() {
    assert_eq!(second_time(|_| ("max_age", "1".into())).await, 2);
}

#[tokio::test]
async fn oidcc_max_age_10000() {
    assert_eq!(second_time(|_| ("max_age", "10000".into())).await, 0);
}

#[tokio::test]
async fn oidcc_prompt_none_logged_in() {
    assert_eq!(second_time(|_| ("prompt", "none".into())).await, 0);
}

#[tokio::test]
async fn oidcc_id_token_hint() {
    assert_eq!(second_time(|first| ("id_token_hint", first.at("/id_token"))).await, 0);
}

#[tokio::test]
async fn oidcc_prompt_none_not_logged_in() {
    let stack = Stack::start().await;
    let request = stack.client(|_| ()).await.authorizes(&[("prompt", "none")]);
    assert_eq!(Browser::new(&stack).open(&request).await.answered("error"), "login_required");
    assert!(stack.items("authorization").is_empty());
}

async fn reuse_revokes(after: TimeDelta) {
    scene!(stack, app, ann, browser);
    let request = app.redeems(&browser.open(&app.authorizes(&[])).await, &[]);
    let tokens = stack.send(request.clone()).await.is(200);
    stack.pass(after);
    stack.send(request).await.errs(400, "invalid_grant");
    stack.send(tokens.opens("/oauth2/userinfo")).await.errs(401, "invalid_token");
    stack.send(app.refreshes(&tokens, &[])).await.errs(400, "invalid_grant");
}

#[tokio::test]
async fn oidcc_codereuse() {
    reuse_revokes(seconds(0)).await;
}

#[tokio::test]
async fn oidcc_codereuse_30seconds() {
    reuse_revokes(seconds(30)).await;
}

#[tokio::test]
async fn oidcc_ensure_registered_redirect_uri() {
    scene!(stack, app, ann, browser);
    browser
        .open(&app.authorizes(&[("redirect_uri", "https://app.example.com/other")]))
        .await
        .shows(400, "has registered");
}

#[tokio::test]
async fn oidcc_ensure_post_request_succeeds() {
    scene!(stack, app, ann, browser);
    let body = app.authorizes(&[]).split_once('?').unwrap().1.to_owned();
    stack.send(app.redeems(&browser.go("POST", "/oauth2/authorize", body).await, &[])).await.is(200);
}

const REQUEST_OBJECT: (&str, &str) = ("request", "eyJhbGciOiJub25lIn0.e30.");

#[tokio::test]
async fn oidcc_unsigned_request_object_supported_correctly_or_rejected_as_unsupported() {
    scene!(stack, app, ann, browser);
    assert_eq!(browser.open(&app.authorizes(&[REQUEST_OBJECT])).await.answered("error"), "request_not_supported");
}

#[tokio::test]
async fn oidcc_ensure_request_object_with_redirect_uri() {
    scene!(stack, app, ann, browser);
    browser.open(&app.authorizes(&[REQUEST_OBJECT, ("redirect_uri", "https://app.example.com/other")])).await.is(400);
}

#[tokio::test]
async fn oidcc_refresh_token() {
    scene!(stack, app, ann, browser);
    let first = app.tokens(&stack, &mut browser, &[("scope", "openid offline_access"), ("prompt", "consent")]).await;
    stack.pass(seconds(5));
    stack.send(stack.client(|_| ()).await.refreshes(&first, &[])).await.errs(400, "invalid_grant");
    let second = stack.send(app.refreshes(&first, &[])).await.is(200);
    stack.send(second.opens("/oauth2/userinfo")).await.is(200);
    let same = |tokens: &Reply| ["iss", "sub", "aud", "auth_time"].map(|name| tokens.id_claims()[name].clone());
    assert_eq!(same(&first), same(&second));
    assert!(
        second.id_claims()["iat"].as_i64() > first.id_claims()["iat"].as_i64()
            && first.at("/refresh_token") != second.at("/refresh_token")
    );
}

#[tokio::test]
async fn oidcc_ensure_request_with_valid_pkce_succeeds() {
    scene!(stack, app, ann, browser);
    stack.change(&app, |client| client.requires_pkce = false).await;
    app.tokens(&stack, &mut browser, &[]).await.has(200, json!({"id_token": "*"}));
}

#[tokio::test]
async fn oidcc_discovery_endpoint_verification() {
    let issuer = "https://auth.example.com/prod";
    let stack = Stack::with(&[("PUBLIC_URL", issuer)]).await;
    let required = json!({"issuer": issuer, "response_types_supported": ["code"], "subject_types_supported": ["public"],
        "id_token_signing_alg_values_supported": ["RS256"], "code_challenge_methods_supported": ["S256"], "jwks_uri": "*",
        "authorization_endpoint": "*", "token_endpoint": "*", "authorization_response_iss_parameter_supported": true});
    let document = stack.send(get("/.well-known/openid-configuration")).await.has(200, required).json;
    assert_eq!(stack.send(get("/.well-known/oauth-authorization-server")).await.json, document);
    assert!(document["scopes_supported"][0] == "openid" && document["claims_supported"][0] == "sub");
    for (name, url) in
        document.as_object().unwrap().iter().filter(|(name, _)| name.ends_with("_endpoint") || *name == "jwks_uri")
    {
        let path = url.as_str().unwrap().strip_prefix(issuer).unwrap();
        assert_ne!(stack.send(form(path, &[])).await.status, 404, "{name}");
    }
}
