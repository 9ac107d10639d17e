//! Forged and misused tokens, signing keys, and the authorizer.

use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use jsonwebtoken::{Algorithm, DecodingKey, EncodingKey, Header, Validation};
use postern_functions::openapi::{self, DocumentScope};
use postern_functions::workers::authorizer;
use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::Changes;
use postern_shared::services::tokens::keys::{self, RotationMode};

use crate::harness::*;

const SHARED_SECRET: &str = "a secret that the team's back ends share";

fn kid(token: &str) -> String {
    jsonwebtoken::decode_header(token).unwrap().kid.unwrap()
}

async fn published(stack: &Stack) -> Vec<Value> {
    stack.send(get("/.well-known/jwks.json")).await.is(200).json["keys"].as_array().unwrap().clone()
}

/// Every route whose description says that it takes a token.
fn protected_routes(api: &str) -> Vec<(&'static str, String)> {
    let document = openapi::document(&DocumentScope { apis: &[api], app_name: "", url: "", required_fields: None });
    let routes = postern_functions::catalogue::routes().map(|route| route.endpoint).filter(|e| e.api.name == api);
    let protected = routes.filter(|e| document["paths"][e.path][e.method.to_lowercase()]["security"] != json!([]));
    protected.map(|e| (e.method, e.path.replace("{id}", &uuid::Uuid::nil().to_string()))).collect()
}

#[tokio::test]
async fn every_protected_route_refuses_every_bad_token() {
    let foreign = Stack::without_keys(&[]).await.member().await.1.access;
    for api in openapi::apis() {
        let stack = Stack::compat(api).await;
        let (ann, expired) = stack.member().await;
        stack.set(&ann, Changes { role: Some(Role::Admin), ..Changes::default() }).await;
        stack.pass(hours(1));
        let good = stack.log_in(&ann).await;
        let [header, payload, signature] = good.access.split('.').collect::<Vec<_>>()[..] else { panic!() };
        let key = &published(&stack).await[0];
        let hs256 = |secret: &[u8]| {
            let header = Header { kid: Some(kid(&good.access)), ..Header::new(Algorithm::HS256) };
            jsonwebtoken::encode(&header, &claims(&good.access), &EncodingKey::from_secret(secret).unwrap()).unwrap()
        };
        let modulus = BASE64.decode(key["n"].as_str().unwrap()).unwrap();
        let public_key_der = [&b"\x30\x82\x01\x0a\x02\x82\x01\x01\x00"[..], &modulus, b"\x02\x03\x01\x00\x01"].concat();
        let none = BASE64.encode(json!({"alg": "none", "kid": kid(&good.access)}).to_string());
        let edited = BASE64.encode(claims(&good.access).to_string().replace("admin", "owner"));
        let bad = [
            ("alg none", format!("{none}.{payload}.")),
            ("HS256 under the public key", hs256(&public_key_der)),
            ("HS256 under the JWK", hs256(key.to_string().as_bytes())),
            ("edited claims", format!("{header}.{edited}.{signature}")),
            ("another issuer", stack.twin(&[("PUBLIC_URL", "https://other.example")]).await.log_in(&ann).await.access),
            ("another audience", stack.twin(&[("JWT_AUDIENCE", "other")]).await.log_in(&ann).await.access),
            ("another stack's key", foreign.clone()),
        ];
        let routes = protected_routes(api);
        assert!(routes.len() >= 2);
        for (method, path) in routes {
            let takes_refresh_token = path.ends_with("/refresh");
            let wrong_kind =
                ("the wrong kind", if takes_refresh_token { good.access.clone() } else { good.refresh.clone() });
            // Logging out with an expired token is allowed.
            let expired = (!["/auth/logout", "/api/auth/logout"].contains(&path.as_str()))
                .then(|| ("expired", expired.access.clone()));
            for (what, token) in bad.iter().cloned().chain([wrong_kind]).chain(expired) {
                let reply = stack.send(Request::new(method, &path).bearer(&token).body("{}")).await;
                assert_eq!(reply.status, 401, "{what} at {method} {path}: {}", reply.text);
            }
        }
        stack.post("/auth/refresh-token", json!({"refresh_token": good.access})).await.is(401);
        stack.assert_alive(&good).await;
    }
}

#[tokio::test]
async fn a_shared_secret_signs_access_tokens_but_never_refresh_tokens() {
    let stack = Stack::with(&[("JWT_SECRET_KEY", SHARED_SECRET)]).await;
    let (_, tokens) = stack.member().await;
    let mut validation = Validation::new(Algorithm::HS256);
    (validation.validate_aud, validation.validate_exp) = (false, false);
    let verify = |token| {
        jsonwebtoken::decode::<Value>(token, &DecodingKey::from_secret(SHARED_SECRET.as_bytes()).unwrap(), &validation)
    };
    assert_eq!(verify(&tokens.access).unwrap().claims["type"], "access");
    assert!(verify(&tokens.refresh).is_err());
    stack.assert_alive(&tokens).await;
    stack.send(get("/auth/me").bearer(&tokens.refresh)).await.is(401);
    assert_eq!(published(&stack).await.len(), 0);
}

#[tokio::test]
async fn a_new_key_is_published_before_it_signs_and_nobody_is_logged_out() {
    let stack = Stack::without_keys(&[]).await;
    let discovery = json!({"issuer": PUBLIC_URL, "jwks_uri": format!("{PUBLIC_URL}/.well-known/jwks.json")});
    stack.send(get("/.well-known/openid-configuration")).await.has(200, discovery);
    assert_eq!(
        published(&stack).await[0].as_object().unwrap().keys().collect::<Vec<_>>(),
        ["kty", "use", "alg", "kid", "n", "e"]
    );
    let (ann, first) = stack.member().await;

    keys::rotate(&stack.twin(&[]).await.operator(), RotationMode::After(hours(2))).await.unwrap();
    let next = published(&stack).await[1]["kid"].clone();
    stack.pass(hours(2) - seconds(1));
    let last_of_the_old = stack.log_in(&ann).await;
    assert_eq!(kid(&last_of_the_old.access), kid(&first.access));
    stack.pass(seconds(1));
    assert_eq!(kid(&stack.send(first.refreshes()).await.tokens().access), next);
    stack.assert_alive(&last_of_the_old).await;
    stack.pass(hours(25));
    assert_eq!(published(&stack).await.iter().map(|key| &key["kid"]).collect::<Vec<_>>(), [&next]);
}

#[tokio::test]
async fn revoking_a_key_ends_its_tokens_but_not_their_sessions() {
    let stack = Stack::start().await;
    let (_, old) = stack.member().await;
    let other = stack.twin(&[]).await;
    keys::rotate(&other.operator(), RotationMode::RevokeOthers).await.unwrap();
    let new = other.send(old.refreshes()).await.tokens();
    stack.pass(seconds(1));
    stack.assert_alive(&new).await;
    stack.send(old.me()).await.fails(401, "invalid_token");
}

#[tokio::test]
async fn no_running_function_signs_under_a_withdrawn_key() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let operator = stack.twin(&[]).await;
    for request in [tokens.refreshes(), ann.logs_in(PASSWORD)] {
        keys::rotate(&operator.operator(), RotationMode::RevokeOthers).await.unwrap();
        assert_eq!(kid(&stack.send(request).await.tokens().access), published(&operator).await[0]["kid"]);
    }
}

#[tokio::test]
async fn the_authorizer_allows_the_whole_stage_while_the_session_stands() {
    let stack = Stack::start().await;
    let (ann, tokens) = stack.member().await;
    let (api, header) = ("arn:aws:execute-api:us-east-1:123456789012:abc/prod", format!("Bearer {}", tokens.access));
    let fresh = stack.twin(&[]).await;
    let authorize = async |event| wire::as_function("authorizer", authorizer::handle(&fresh.app, "id", &event)).await;
    let token_event = json!({"authorizationToken": header, "methodArn": format!("{api}/GET/orders/7")});
    for event in
        [token_event.clone(), json!({"headers": {"authorization": header}, "routeArn": format!("{api}/POST/x")})]
    {
        let policy = authorize(event).await.unwrap();
        assert_eq!(policy["policyDocument"]["Statement"][0]["Resource"], format!("{api}/*"));
        assert_eq!(
            (&policy["principalId"], &policy["context"]["email"]),
            (&claims(&tokens.access)["sub"], &json!(ann.email))
        );
    }
    stack.send(tokens.posts("/auth/logout", json!({}))).await.is(200);
    assert_eq!(authorize(token_event).await.unwrap_err().code(), "invalid_token");
}

#[tokio::test]
async fn the_audience_can_be_left_out_without_signing_anyone_out() {
    let stack = Stack::start().await;
    let (ann, before) = stack.member().await;
    let without = stack.twin(&[("JWT_AUDIENCE", "none")]).await;
    let after = without.log_in(&ann).await;
    assert_eq!(claims(&after.access).get("aud"), None);
    without.assert_alive(&after).await;
    without.assert_alive(&before).await;
    stack.send(after.me()).await.fails(401, "invalid_token");
}
