//! `postern dev --demo-provider`: an OpenID provider that issues an ID token for any identity that the user types in.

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

/// The demo provider's state.
struct Demo {
    cx: Context,
    issuer: String,
    /// The key's id. Both the key and its id are new at each start.
    kid: String,
    key: EncodingKey,
    /// The authorisation codes that have not been used yet.
    codes: Mutex<HashMap<String, Consent>>,
}

/// Removes the demo provider, if an earlier run with `--demo-provider` left it registered.
pub async fn withdraw(app: &Arc<App>) -> Result<()> {
    let cx = Context::internal(app.clone(), "dev");
    if providers::list(&cx).await?.named(NAME).is_some_and(is_demo) {
        providers::remove(&cx, NAME).await?;
    }
    Ok(())
}

fn is_demo(listed: &Provider) -> bool {
    listed.issuer.as_ref().is_some_and(|issuer| issuer.ends_with(PATH))
}

/// Registers the demo provider, and returns its routes. If it is already registered, its users' sessions stay valid.
/// `origin` is where the routes will be served.
pub async fn offer(app: &Arc<App>, origin: &str) -> Result<Router> {
    let (cx, issuer) = (Context::internal(app.clone(), "dev"), format!("{origin}{PATH}"));
    ensure!(
        providers::list(&cx).await?.named(NAME).is_none_or(is_demo),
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
        .route("/authorize", get(show_sign_in).post(answer))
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
struct AuthorizeRequest {
    state: String,
    nonce: String,
    code_challenge: String,
    login_hint: Option<String>,
}

/// The identity that the user asks to sign in as.
#[derive(Deserialize)]
struct Person {
    email: String,
    name: Option<String>,
    unverified: Option<String>,
}

/// What an authorisation code was issued for.
struct Consent {
    request: AuthorizeRequest,
    person: Person,
}

#[derive(Template)]
#[template(path = "demo_provider.html")]
struct Page {
    email: String,
}

async fn show_sign_in(Query(request): Query<AuthorizeRequest>) -> Html<String> {
    Html(Page { email: request.login_hint.unwrap_or("grace@example.com".into()) }.to_string())
}

/// The form that the sign-in page posts.
#[derive(Deserialize)]
struct Answer {
    #[serde(flatten)]
    person: Person,
    deny: Option<String>,
}

async fn answer(
    State(demo): State<Arc<Demo>>,
    Query(request): Query<AuthorizeRequest>,
    Form(answer): Form<Answer>,
) -> Response {
    let (code, state) = (random_text::<16>(), request.state.clone());
    let outcome = if answer.deny.is_some() { ("error", "access_denied") } else { ("code", code.as_str()) };
    let callback = Url::parse_with_params(&providers::callback_url(&demo.cx, NAME), [outcome, ("state", &state)]);
    demo.codes.lock().unwrap_or_else(PoisonError::into_inner).insert(code, Consent { request, person: answer.person });
    callback.map(|url| Redirect::to(url.as_str())).map_err(|error| error.to_string()).into_response()
}

/// A request to the token endpoint.
#[derive(Deserialize)]
struct Exchange {
    code: String,
    code_verifier: String,
}

async fn token(State(demo): State<Arc<Demo>>, Form(exchange): Form<Exchange>) -> Response {
    let challenge = BASE64_URL_SAFE_NO_PAD.encode(digest(&SHA256, exchange.code_verifier.as_bytes()));
    let consent = demo.codes.lock().unwrap_or_else(PoisonError::into_inner).remove(&exchange.code);
    match consent.filter(|consent| consent.request.code_challenge == challenge) {
        Some(Consent { request, person }) => demo.issue_id_token(&person, &request.nonce).into_response(),
        None => (StatusCode::BAD_REQUEST, Json(json!({"error": "invalid_grant"}))).into_response(),
    }
}

#[derive(Deserialize)]
struct Nonce {
    nonce: String,
}

/// Returns an ID token directly, as a provider's SDK would give one to a native app.
async fn id_token(
    State(demo): State<Arc<Demo>>,
    Query(person): Query<Person>,
    Query(given): Query<Nonce>,
) -> Json<Value> {
    demo.issue_id_token(&person, &given.nonce)
}

impl Demo {
    fn issue_id_token(&self, person: &Person, nonce: &str) -> Json<Value> {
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
