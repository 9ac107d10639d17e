//! Postern as an OAuth and OpenID provider.

mod basic_plan;
mod code_flow;
pub mod devices;
mod inspection;
mod logout_plan;
mod machines;
mod self_described;
mod stored;
pub mod third_parties;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
pub use postern_shared::flows::oauth::GrantType::{AuthorizationCode, ClientCredentials, DeviceCode, RefreshToken};
use postern_shared::flows::oauth::{OauthClient, clients};

use crate::harness::*;

/// RFC 7636's example.
const VERIFIER: &str = "dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk";
const CHALLENGE: &str = "E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM";
const STATE: &str = "a b&c=\"d\"";
pub const REDIRECT: &str = "https://app.example.com/callback?tenant=1";

pub fn encoded(pairs: Variables) -> String {
    url::form_urlencoded::Serializer::new(String::new()).extend_pairs(pairs).finish()
}

pub fn form(path: &str, pairs: Variables) -> Request {
    Request::new("POST", path).header("content-type", "application/x-www-form-urlencoded").body(encoded(pairs))
}

#[derive(Clone)]
pub struct Client {
    pub id: String,
    pub secret: Option<String>,
}

impl Stack {
    /// The team's own server app, unless `adjust` says otherwise.
    pub async fn client(&self, adjust: impl FnOnce(&mut OauthClient)) -> Client {
        let mut client = clients::draft(&format!("Shop {}", Person::fresh().username));
        (client.is_first_party, client.redirect_uris) = (true, vec![REDIRECT.into()]);
        adjust(&mut client);
        Client { secret: clients::add(&self.operator(), &client).await.unwrap(), id: client.id }
    }

    pub async fn machine(&self, scopes: &[&str]) -> Client {
        self.client(|client| {
            (client.grants, client.scopes) = (vec![ClientCredentials], scopes.iter().map(|s| s.to_string()).collect())
        })
        .await
    }

    pub async fn change(&self, client: &Client, adjust: impl FnOnce(&mut OauthClient)) {
        let read = clients::find(&self.operator(), &client.id).await.unwrap();
        let mut changed = OauthClient::clone(&read);
        adjust(&mut changed);
        clients::update(&self.operator(), &read, &changed).await.unwrap();
    }

    pub async fn remove(&self, client: &Client) {
        clients::remove(&self.operator(), &clients::find(&self.operator(), &client.id).await.unwrap()).await.unwrap();
    }
}

impl Client {
    /// With its credentials.
    pub fn posts(&self, endpoint: &str, pairs: Variables) -> Request {
        let path = format!("/oauth2/{endpoint}");
        match &self.secret {
            Some(secret) => form(&path, pairs)
                .header("authorization", &format!("Basic {}", BASE64_STANDARD.encode(format!("{}:{secret}", self.id)))),
            None => form(&path, &[pairs, &[("client_id", &self.id)]].concat()),
        }
    }

    /// The address of a sound request, with these parameters changed. An empty value leaves one out.
    pub fn authorizes(&self, changes: Variables) -> String {
        let usual = [
            ("client_id", self.id.as_str()),
            ("redirect_uri", REDIRECT),
            ("response_type", "code"),
            ("scope", "openid"),
            ("state", STATE),
            ("nonce", "n-0S6"),
            ("code_challenge", CHALLENGE),
            ("code_challenge_method", "S256"),
        ];
        format!("/oauth2/authorize?{}", encoded(&overlaid(&usual, changes)))
    }

    pub fn redeems(&self, answer: &Reply, changes: Variables) -> Request {
        let code = answer.answered("code");
        let usual = [
            ("grant_type", "authorization_code"),
            ("code", &code),
            ("redirect_uri", REDIRECT),
            ("code_verifier", VERIFIER),
        ];
        self.posts("token", &overlaid(&usual, changes))
    }

    pub fn refreshes(&self, tokens: &Reply, more: Variables) -> Request {
        self.posts(
            "token",
            &[&[("grant_type", "refresh_token"), ("refresh_token", &tokens.at("/refresh_token"))], more].concat(),
        )
    }

    /// The whole flow for a browser that is signed in, which allows whatever it is asked.
    pub async fn tokens(&self, stack: &Stack, browser: &mut Browser<'_>, changes: Variables<'_>) -> Reply {
        let mut answer = browser.open(&self.authorizes(changes)).await;
        if answer.status == 200 {
            answer = browser.submit("consentallow", &[]).await;
        }
        stack.send(self.redeems(&answer, &[])).await.is(200)
    }

    pub fn revokes(&self, token: &str) -> Request {
        self.posts("revoke", &[("token", token), ("token_type_hint", "wrong")])
    }

    pub fn asks_for_own_token(&self, pairs: Variables) -> Request {
        self.posts("token", &[&[("grant_type", "client_credentials")], pairs].concat())
    }
}

fn overlaid<'a>(usual: Variables<'a>, changes: Variables<'a>) -> Vec<(&'a str, &'a str)> {
    let kept = usual.iter().filter(|(name, _)| changes.iter().all(|(changed, _)| changed != name));
    kept.chain(changes).filter(|(_, value)| !value.is_empty()).copied().collect()
}

/// A stack, its own server app, and Ann with her browser signed in.
macro_rules! scene {
    ($stack:ident, $app:ident, $ann:ident, $browser:ident $(, $variables:expr)?) => {
        let $stack = Stack::with([$($variables as Variables,)? &[]][0]).await;
        let ($app, ($ann, _)) = ($stack.client(|_| ()).await, $stack.member().await);
        let mut $browser = Browser::signed_in(&$stack, &$ann).await;
    };
}
use scene;

impl Reply {
    /// A parameter of the redirect to the client, which must also have the state and our name.
    #[track_caller]
    pub fn answered(&self, name: &str) -> String {
        assert_eq!(self.status, 303, "{}", self.text.split("</style>").last().unwrap());
        let url = url::Url::parse(self.header("location").unwrap()).unwrap();
        let field = |name: &str| url.query_pairs().find(|(own, _)| own == name).map(|(_, value)| value.into_owned());
        assert_eq!([field("state").as_deref(), field("iss").as_deref()], [Some(STATE), Some(PUBLIC_URL)]);
        field(name).unwrap_or_else(|| panic!("no {name} in {url}"))
    }

    /// Of a token reply.
    pub fn id_claims(&self) -> Value {
        claims(&self.at("/id_token"))
    }

    /// Of a token reply.
    pub fn opens(&self, path: &str) -> Request {
        get(path).bearer(&self.at("/access_token"))
    }

    #[track_caller]
    pub fn errs(self, status: u16, error: &str) -> Self {
        self.has(status, json!({"error": error, "error_description": "*"}))
    }
}
