//! `postern dev --demo-provider`: an OpenID provider that vouches for whoever you say you are.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use anyhow::{Context as _, Result, ensure};
use askama::Template;
use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair};
use axum::extract::{Query, State};
use axum::middleware::from_fn;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::{get, post};
use axum::{Form, Json, Router};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use http::StatusCode;
use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use postern_shared::flows::identities::providers::{self, IfPresent};
use postern_shared::flows::identities::{ClientCredentials, ClientSecret, Provider, ProviderKind};
use postern_shared::services::vault::random_text;
use postern_shared::{App, Context};
use serde::Deserialize;
use serde_json::{Value, json};
use url::Url;

use super::dev_pages::only_by_a_local_name;

const NAME: &str = "demo";
const PATH: &str = "/_dev/provider";
const CLIENT_ID: &str = "postern-demo";

struct Demo {
    cx: Context,
    issuer: String,
    /// New at each start, like the key.
    kid: String,
    key: EncodingKey,
    /// What each unused code was given for.
    codes: Mutex<HashMap<String, Consent>>,
}

/// Takes it off the list, where a run with the flag has left it.
pub async fn withdraw(app: &Arc<App>) -> Result<()> {
    let cx = Context::internal(app.clone(), "dev");
    if providers::directory(&cx).await?.named(NAME).is_some_and(is_ours) {
        providers::remove(&cx, NAME).await?;
    }
    Ok(())
}

fn is_ours(listed: &Provider) -> bool {
    listed.issuer.as_ref().is_some_and(|issuer| issuer.ends_with(PATH))
}

/// Adds it to the list, or keeps it there with its users' sessions. `origin` is where the router will be served.
pub async fn offer(app: &Arc<App>, origin: &str) -> Result<Router> {
    let (cx, issuer) = (Context::internal(app.clone(), "dev"), format!("{origin}{PATH}"));
    ensure!(
        providers::directory(&cx).await?.named(NAME).is_none_or(is_ours),
        "you have a provider of your own called {NAME}"
    );
    let provider = Provider {
        name: NAME.into(),
        kind: ProviderKind::Oidc,
        label: "Demo".into(),
        issuer: Some(issuer.clone()),
        trusts_email: true,
        domains: Vec::new(),
        has_button: true,
    };
    let credentials =
        ClientCredentials { id: CLIENT_ID.into(), audiences: Vec::new(), secret: ClientSecret::Text("none".into()) };
    providers::add(&cx, &provider, &credentials, IfPresent::Replace).await?;

    let pair = EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).and_then(|pair| pair.to_pkcs8v1());
    let key = EncodingKey::from_ec_der(pair.ok().context("cannot make a key")?.as_ref());
    let demo = Demo { cx, issuer, kid: random_text::<9>(), key, codes: Mutex::default() };
    let routes = Router::new()
        .route("/.well-known/openid-configuration", get(discovery))
        .route("/keys", get(keys))
        .route("/authorize", get(ask).post(answer))
        .route("/token", post(token))
        .route("/id-token", get(id_token))
        .route_layer(from_fn(only_by_a_local_name));
    Ok(Router::new().nest(PATH, routes.with_state(Arc::new(demo))))
}

async fn discovery(State(demo): State<Arc<Demo>>) -> Json<Value> {
    let issuer = &demo.issuer;
    Json(json!({
        "issuer": issuer,
        "authorization_endpoint": format!("{issuer}/authorize"),
        "token_endpoint": format!("{issuer}/token"),
        "jwks_uri": format!("{issuer}/keys"),
    }))
}

async fn keys(State(demo): State<Arc<Demo>>) -> Json<Value> {
    let mut key = json!(Jwk::from_encoding_key(&demo.key, Algorithm::ES256).ok());
    key["kid"] = json!(demo.kid);
    Json(json!({"keys": [key]}))
}

#[derive(Deserialize)]
struct Request {
    state: String,
    nonce: String,
    code_challenge: String,
    login_hint: Option<String>,
}

#[derive(Deserialize)]
struct Person {
    email: String,
    name: Option<String>,
    unverified: Option<String>,
}

struct Consent {
    request: Request,
    person: Person,
}

#[derive(Template)]
#[template(path = "demo_provider.html")]
struct Page {
    email: String,
}

async fn ask(Query(request): Query<Request>) -> Html<String> {
    Html(Page { email: request.login_hint.unwrap_or("grace@example.com".into()) }.to_string())
}

#[derive(Deserialize)]
struct Answer {
    #[serde(flatten)]
    person: Person,
    deny: Option<String>,
}

async fn answer(State(demo): State<Arc<Demo>>, Query(request): Query<Request>, Form(answer): Form<Answer>) -> Response {
    let (code, state) = (random_text::<16>(), request.state.clone());
    let outcome = if answer.deny.is_some() { ("error", "access_denied") } else { ("code", code.as_str()) };
    let back = Url::parse_with_params(&providers::callback_url(&demo.cx, NAME), [outcome, ("state", &state)]);
    demo.codes.lock().unwrap_or_else(PoisonError::into_inner).insert(code, Consent { request, person: answer.person });
    back.map(|url| Redirect::to(url.as_str())).map_err(|error| error.to_string()).into_response()
}

#[derive(Deserialize)]
struct Exchange {
    code: String,
    code_verifier: String,
}

async fn token(State(demo): State<Arc<Demo>>, Form(exchange): Form<Exchange>) -> Response {
    let challenge = BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, exchange.code_verifier.as_bytes()));
    let consent = demo.codes.lock().unwrap_or_else(PoisonError::into_inner).remove(&exchange.code);
    match consent.filter(|consent| consent.request.code_challenge == challenge) {
        Some(Consent { request, person }) => demo.vouch_for(&person, &request.nonce).into_response(),
        None => (StatusCode::BAD_REQUEST, Json(json!({"error": "invalid_grant"}))).into_response(),
    }
}

#[derive(Deserialize)]
struct Nonce {
    nonce: String,
}

/// What a provider's SDK would give a native app.
async fn id_token(
    State(demo): State<Arc<Demo>>,
    Query(person): Query<Person>,
    Query(given): Query<Nonce>,
) -> Json<Value> {
    demo.vouch_for(&person, &given.nonce)
}

impl Demo {
    fn vouch_for(&self, person: &Person, nonce: &str) -> Json<Value> {
        let now = self.cx.now().timestamp();
        let claims = json!({
            "iss": self.issuer, "aud": CLIENT_ID, "iat": now, "exp": now + 600, "nonce": nonce,
            "sub": person.email, "email": person.email, "email_verified": person.unverified.is_none(), "name": person.name,
        });
        let mut header = Header::new(Algorithm::ES256);
        header.kid = Some(self.kid.clone());
        Json(json!({"id_token": jsonwebtoken::encode(&header, &claims, &self.key).ok()}))
    }
}
