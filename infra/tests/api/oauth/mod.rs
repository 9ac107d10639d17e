//! Postern as an OAuth and OpenID provider.

mod machines;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
pub use postern_shared::oauth::GrantType::{AuthorizationCode, ClientCredentials, DeviceCode, RefreshToken};
use postern_shared::oauth::{OauthClient, clients};

use crate::harness::*;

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

    pub fn asks_for_own_token(&self, pairs: Variables) -> Request {
        self.posts("token", &[&[("grant_type", "client_credentials")], pairs].concat())
    }
}

impl Reply {
    #[track_caller]
    pub fn errs(self, status: u16, error: &str) -> Self {
        self.has(status, json!({"error": error, "error_description": "*"}))
    }
}
