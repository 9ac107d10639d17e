//! Signing in with other providers.

mod accounts;
mod browser;
mod domains;
mod id_tokens;
mod linking;

use postern_shared::flows::accounts::Email;
use postern_shared::flows::accounts::transfer::{self, Account, CognitoClient, CognitoUser};
pub use postern_shared::flows::identities::ProviderKind::{Apple, Github, Google, Microsoft, Oidc};

use crate::harness::*;

fn user_id(tokens: &Tokens) -> Value {
    claims(&tokens.access)["sub"].take()
}

fn awaiting_cognito(person: &Person) -> Account {
    let client = Some(CognitoClient { pool: "eu-west-1_A".into(), id: "c".into(), secret: None });
    let cognito = Some(CognitoUser { username: person.username.clone(), sub: "s".into(), client });
    Account { email_verified: true, cognito, ..Account::new(Email::parse(&person.email).unwrap()) }
}

/// Answers `sign_in_unfinished`.
pub fn adds(unfinished: &Reply, mut answers: Value) -> Request {
    answers["challenge"] = json!(unfinished.at("/data/challenge"));
    post("/auth/providers/finish", answers)
}

#[track_caller]
fn assert_needs(reply: &Reply, needs: Value) {
    reply.clone().has(401, json!({"code": "sign_in_unfinished", "data": {"needs": needs}}));
}

/// What the log gives as the cause.
fn cause(reply: &Reply) -> String {
    logs(reply.header("x-request-id").unwrap()).last().unwrap()["cause"].to_string()
}

impl Browser<'_> {
    /// Presses the button on this page, and comes back approved.
    pub async fn through(&mut self, button: &str, provider: &StandIn, claims: Value) -> Reply {
        let query = provider.approves(&self.follow(button).await, claims);
        self.open(&format!("{}?{query}", provider.path("callback"))).await
    }

    /// Goes to the provider, and returns the address that it would send the browser back to.
    pub async fn is_approved(&mut self, provider: &StandIn, claims: Value) -> String {
        format!(
            "{}?{}",
            provider.path("callback"),
            provider.approves(&self.open(&provider.path("start")).await, claims)
        )
    }
}

impl StandIn {
    pub async fn links(&self, stack: &Stack, tokens: &Tokens, claims: &Value) -> Request {
        let mut body = self.proof(stack, claims).await;
        body["password"] = json!(PASSWORD);
        tokens.posts(&self.path("link"), body)
    }
}

pub fn removal(id: &str) -> String {
    format!("/auth/identities/{id}/remove")
}
