//! A stand-in for each kind of provider, at its documented paths and with its documented demands.
//! The end-to-end tests use other people's.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use aws_lc_rs::digest::{SHA256, digest};
use aws_lc_rs::rsa::{KeyPair, KeySize, PublicKeyComponents};
use aws_lc_rs::signature::{ECDSA_P256_SHA256_FIXED_SIGNING, EcdsaKeyPair, KeyPair as _, RSA_PKCS1_SHA256};
use axum::extract::State;
use base64::Engine;
use base64::prelude::{BASE64_STANDARD, BASE64_URL_SAFE_NO_PAD as BASE64};
use http::{HeaderMap, StatusCode, Uri};
use jsonwebtoken::{Algorithm, DecodingKey, Validation};
use postern_shared::Clock;
use postern_shared::flows::identities::providers::{self, IfPresent};
use postern_shared::flows::identities::{ClientCredentials, ClientSecret, Provider, ProviderKind};
use postern_shared::services::vault::random_text;
use serde_json::{Value, json};

use super::{Person, Reply, Request, Stack, post};

/// Form encoding changes both.
pub const CLIENT_ID: &str = "1PpG/Q 1";
const SECRET: &str = "a+b:c=d";
pub const TENANT: &str = "72f988bf-86f1-41af-91ab-2d7cd011db47";

static KEY: LazyLock<KeyPair> = LazyLock::new(|| KeyPair::generate(KeySize::Rsa2048).unwrap());
static APPLE_KEY: LazyLock<EcdsaKeyPair> =
    LazyLock::new(|| EcdsaKeyPair::generate(&ECDSA_P256_SHA256_FIXED_SIGNING).unwrap());

type Fields = HashMap<String, String>;

#[derive(Default)]
struct Ledger {
    /// By code: the authorization request, and what to say of the person.
    grants: HashMap<String, (Fields, Value)>,
    /// By access token.
    people: HashMap<String, Value>,
    /// By the end of a path. With the status 0, it never answers.
    overrides: Vec<(&'static str, u16, String)>,
    paths: Vec<String>,
    kid: u32,
}

#[derive(Clone)]
pub struct StandIn {
    pub name: &'static str,
    pub url: String,
    kind: ProviderKind,
    clock: Clock,
    ledger: Arc<Mutex<Ledger>>,
}

impl Stack {
    /// Starts one, and adds it under its kind's name. An `oidc` one is trusted for addresses.
    pub async fn provider(&self, kind: ProviderKind) -> StandIn {
        self.provider_with(kind.name(), kind, |provider| provider.trusts_email = kind == ProviderKind::Oidc).await
    }

    pub async fn provider_with(
        &self,
        name: &'static str,
        kind: ProviderKind,
        adjust: impl FnOnce(&mut Provider),
    ) -> StandIn {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let stand_in = StandIn { name, url, kind, clock: self.clock.clone(), ledger: Arc::default() };
        tokio::spawn(
            axum::serve(listener, axum::routing::any(answer).with_state(stand_in.clone()).into_make_service())
                .into_future(),
        );

        let (label, issuer) = (kind.brand().unwrap_or("Acme").into(), Some(format!("{}/", stand_in.url)));
        let mut provider = Provider {
            name: name.into(),
            kind,
            label,
            issuer,
            trusts_email: false,
            domains: Vec::new(),
            has_button: true,
        };
        adjust(&mut provider);
        let key = BASE64_STANDARD.encode(APPLE_KEY.to_pkcs8v1().unwrap());
        let pem =
            format!("-----BEGIN PRIVATE KEY-----\r\n{}\r\n{}\r\n-----END PRIVATE KEY-----", &key[..64], &key[64..]);
        let secret = match kind {
            ProviderKind::Apple => ClientSecret::AppleKey { team_id: "TEAM".into(), key_id: "KEY".into(), pem },
            _ => ClientSecret::Text(SECRET.into()),
        };
        let credentials = ClientCredentials { id: CLIENT_ID.into(), audiences: vec!["com.example.app".into()], secret };
        providers::add(&self.operator(), &provider, &credentials, IfPresent::Replace).await.unwrap();
        stand_in
    }
}

impl StandIn {
    /// What it says of someone whose address it has verified, with these claims changed.
    pub fn says(&self, person: &Person, changes: Value) -> Value {
        let mut claims = json!({"sub": format!("sub-{}", person.username), "email": person.email, "email_verified": true,
            "given_name": "Ann", "family_name": "Lee", "preferred_username": person.username});
        let own = match self.kind {
            ProviderKind::Google => json!({"iss": "https://accounts.google.com", "hd": "example.com"}),
            ProviderKind::Apple => json!({"iss": "https://appleid.apple.com", "given_name": null, "family_name": null}),
            ProviderKind::Github => json!({"sub": person.username[3..].parse::<u64>().unwrap()}),
            ProviderKind::Microsoft => {
                json!({"iss": format!("https://login.microsoftonline.com/{TENANT}/v2.0"), "tid": TENANT,
                "oid": claims["sub"], "sub": random_text::<8>(), "email_verified": null, "xms_edov": true})
            }
            // With a slash, as Auth0's has.
            ProviderKind::Oidc => json!({"iss": format!("{}/", self.url)}),
        };
        let fields = claims.as_object_mut().unwrap();
        fields.extend([own, changes].into_iter().flat_map(|more| more.as_object().unwrap().clone()));
        fields.retain(|_, value| !value.is_null());
        claims
    }

    /// `header` among the claims changes that.
    pub fn id_token(&self, claims: &Value, nonce: &str) -> String {
        let now = self.clock.now().timestamp();
        let mut all = json!({"aud": CLIENT_ID, "nonce": nonce, "iat": now, "exp": now + 600});
        all.as_object_mut().unwrap().extend(claims.as_object().unwrap().clone());
        let usual = json!({"alg": "RS256", "kid": self.ledger.lock().unwrap().kid.to_string()});
        let header = claims.get("header").unwrap_or(&usual);
        let message = [header, &all].map(|part| BASE64.encode(part.to_string())).join(".");
        let mut signature = vec![0; KEY.public_modulus_len()];
        KEY.sign(&RSA_PKCS1_SHA256, &aws_lc_rs::rand::SystemRandom::new(), message.as_bytes(), &mut signature).unwrap();
        signature[0] ^= u8::from(claims["forged"] == true);
        format!("{message}.{}", BASE64.encode(signature))
    }

    /// What an app has once it has been through the provider's SDK.
    pub async fn proof(&self, stack: &Stack, claims: &Value) -> Value {
        let nonce = stack.post(&self.path("nonce"), json!({})).await.is(200);
        json!({"nonce": nonce.at("/data/nonce"), "id_token": self.id_token(claims, &nonce.at("/data/hashed_nonce"))})
    }

    pub async fn signs_in(&self, stack: &Stack, claims: &Value) -> Request {
        post(&self.path("token"), self.proof(stack, claims).await)
    }

    pub async fn sign_in(&self, stack: &Stack, person: &Person, changes: Value) -> Reply {
        stack.send(self.signs_in(stack, &self.says(person, changes)).await).await
    }

    pub fn path(&self, last: &str) -> String {
        format!("/auth/providers/{}/{last}", self.name)
    }

    /// Takes the redirect to its authorization endpoint, and returns the callback's query.
    pub fn approves(&self, redirect: &Reply, claims: Value) -> String {
        let url = url::Url::parse(redirect.header("location").unwrap_or_else(|| panic!("{}", redirect.text))).unwrap();
        let asked: Fields = url.query_pairs().into_owned().collect();
        assert!(url.as_str().starts_with(&self.url) && url.path().ends_with("/authorize"));
        assert_eq!([&asked["client_id"], &asked["response_type"]], [CLIENT_ID, "code"]);
        assert_eq!(
            asked.get("response_mode").is_some_and(|mode| mode == "form_post"),
            self.kind == ProviderKind::Apple
        );
        let code = random_text::<12>();
        let query = format!("code={code}&state={}", asked["state"]);
        self.ledger.lock().unwrap().grants.insert(code, (asked, claims));
        query
    }

    pub fn will_answer(&self, path_end: &'static str, status: u16, body: impl ToString) {
        self.ledger.lock().unwrap().overrides.push((path_end, status, body.to_string()));
    }

    pub fn rotate_key(&self) {
        self.ledger.lock().unwrap().kid += 1;
    }

    /// How many calls it has had to paths that end so.
    pub fn calls(&self, path_end: &str) -> usize {
        self.ledger.lock().unwrap().paths.iter().filter(|path| path.ends_with(path_end)).count()
    }

    fn discovery(&self) -> Value {
        let issuer = match self.kind {
            ProviderKind::Microsoft => "https://login.microsoftonline.com/{tenantid}/v2.0".into(),
            kind => kind.home().map_or(format!("{}/", self.url), str::to_owned),
        };
        let at = |path| format!("{}/{path}", self.url);
        json!({"issuer": issuer, "authorization_endpoint": at("authorize"), "token_endpoint": at("token"),
            "jwks_uri": at("keys"), "userinfo_endpoint": at("userinfo")})
    }

    fn keys(&self) -> Value {
        let PublicKeyComponents::<Vec<u8>> { n, e } = KEY.public_key().into();
        let key = |kid: String, tenant: &str| {
            let issuer = format!("https://login.microsoftonline.com/{tenant}/v2.0");
            json!({"kty": "RSA", "use": "sig", "kid": kid, "n": BASE64.encode(&n), "e": BASE64.encode(&e), "issuer": issuer})
        };
        let own = key(self.ledger.lock().unwrap().kid.to_string(), "{tenantid}");
        json!({"keys": [{"kty": "of the future"}, own, key("personal".into(), "9188040d-6c67-4c5b-b112-36a304b66dad")]})
    }

    fn knows_client(&self, headers: &HeaderMap, form: &Fields) -> bool {
        match self.kind {
            ProviderKind::Oidc => {
                headers["authorization"] == format!("Basic {}", BASE64_STANDARD.encode("1PpG%2FQ+1:a%2Bb%3Ac%3Dd"))
            }
            ProviderKind::Apple => {
                let mut validation = Validation::new(Algorithm::ES256);
                validation.set_audience(&["https://appleid.apple.com"]);
                validation.validate_exp = false;
                let key = DecodingKey::from_ec_der(APPLE_KEY.public_key().as_ref());
                let secret = jsonwebtoken::decode::<Value>(&form["client_secret"], &key, &validation).unwrap();
                let is_current = secret.claims["exp"].as_i64() > Some(self.clock.now().timestamp());
                is_current
                    && json!([secret.header.kid, secret.claims["iss"], secret.claims["sub"]])
                        == json!(["KEY", "TEAM", CLIENT_ID])
            }
            _ => [&form["client_id"], &form["client_secret"]] == [CLIENT_ID, SECRET],
        }
    }

    fn exchange(&self, headers: &HeaderMap, form: &Fields) -> (u16, Value) {
        assert!(self.knows_client(headers, form));
        let challenge = form.get("code_verifier").map(|verifier| BASE64.encode(digest(&SHA256, verifier.as_bytes())));
        assert_eq!(challenge.is_none(), self.kind == ProviderKind::Apple);
        let fits = |(asked, _): &(Fields, Value)| {
            asked["redirect_uri"] == form["redirect_uri"] && asked.get("code_challenge") == challenge.as_ref()
        };
        let grant = self.ledger.lock().unwrap().grants.remove(&form["code"]).filter(fits);
        let Some((asked, claims)) = grant else {
            return if self.kind == ProviderKind::Github {
                (200, json!({"error": "bad_verification_code"}))
            } else {
                (400, json!({"error": "invalid_grant"}))
            };
        };
        let access_token = random_text::<12>();
        let id_token = asked.get("nonce").map(|nonce| self.id_token(&claims, nonce));
        self.ledger.lock().unwrap().people.insert(format!("Bearer {access_token}"), claims);
        (200, json!({"access_token": access_token, "token_type": "bearer", "id_token": id_token}))
    }

    fn respond(&self, path: &str, headers: &HeaderMap, body: &str) -> (u16, Value) {
        assert!(headers["accept"] == "application/json" && headers.contains_key("user-agent"));
        let person = || self.ledger.lock().unwrap().people[headers["authorization"].to_str().unwrap()].clone();
        match (self.kind, path) {
            (ProviderKind::Apple, "/auth/keys") | (_, "/keys") => (200, self.keys()),
            (ProviderKind::Apple, "/auth/token")
            | (ProviderKind::Github, "/login/oauth/access_token")
            | (_, "/token") => {
                self.exchange(headers, &url::form_urlencoded::parse(body.as_bytes()).into_owned().collect())
            }
            (ProviderKind::Github, "/user") => (
                200,
                json!({"id": person()["sub"], "login": person()["preferred_username"], "name": "Ann Lee", "email": "public@example.com"}),
            ),
            (ProviderKind::Github, "/user/emails") => {
                let primary =
                    json!({"email": person()["email"], "primary": true, "verified": person()["email_verified"]});
                (200, json!([{"email": "other@example.com", "primary": false, "verified": true}, primary]))
            }
            (ProviderKind::Apple | ProviderKind::Github, _) => (404, json!({})),
            (_, "/userinfo") => (200, person().get("userinfo").cloned().unwrap_or_else(person)),
            _ if path.ends_with("/.well-known/openid-configuration") && !path.contains("//") => (200, self.discovery()),
            _ => (404, json!({})),
        }
    }
}

async fn answer(State(stand_in): State<StandIn>, uri: Uri, headers: HeaderMap, body: String) -> (StatusCode, String) {
    let planned = {
        let mut ledger = stand_in.ledger.lock().unwrap();
        ledger.paths.push(uri.path().into());
        let place = ledger.overrides.iter().position(|(end, ..)| uri.path().ends_with(end));
        place.map(|place| ledger.overrides.remove(place))
    };
    let (status, text) = planned.map_or_else(
        || {
            let (status, json) = stand_in.respond(uri.path(), &headers, &body);
            (status, json.to_string())
        },
        |(_, status, text)| (status, text),
    );
    match StatusCode::from_u16(status) {
        Ok(status) => (status, text),
        Err(_) => std::future::pending().await,
    }
}
