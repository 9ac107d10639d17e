//! The account safety rules, as `docs/reference/security.md` states them.
//!
//! `sweep` runs the whole tables of rules 1 to 3. The other modules hold single cases, one module for each rule.

mod credentials;
mod ownership;
mod proof;
mod redirects;
mod revocation;
mod stored_data;
mod sweep;
mod upgrade;

use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::Changes;

use crate::harness::*;
use crate::providers::Oidc;

fn role(role: Role) -> Changes {
    Changes { role: Some(role), ..Changes::default() }
}

/// Adds the provider `acme`, or replaces it, with a claim on `example.com`.
async fn claim_domain(stack: &Stack) -> StandIn {
    stack.provider_with("acme", Oidc, |provider| provider.domains = vec!["example.com".into()]).await
}

/// Signs in under the `knox` contract.
async fn knox_token(stack: &Stack, person: &Person) -> String {
    stack.post("/api/v1/auth/login", json!({"email": person.email, "password": PASSWORD})).await.is(200).at("/token")
}
