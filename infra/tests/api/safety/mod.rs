//! The account safety rules, as `docs/security.md` states them.
//!
//! `sweep` runs the whole tables of rules 1 to 3. The other modules hold single cases, one module for each rule.

mod credentials;
mod sweep;

use crate::harness::*;

/// Signs in under the `knox` contract.
async fn knox_token(stack: &Stack, person: &Person) -> String {
    stack.post("/api/v1/auth/login", json!({"email": person.email, "password": PASSWORD})).await.is(200).at("/token")
}
