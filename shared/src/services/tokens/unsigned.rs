//! An access token to which the team may still add claims.

use serde_json::{Map, Value};

use super::Signer;
use crate::model::Result;
use crate::services::Context;

/// Every claim that any token of ours can have, or that a verifier would act on. The team may not give one, even to a
/// token that goes without it.
const OURS: [&str; 28] = [
    "iss",
    "sub",
    "aud",
    "exp",
    "nbf",
    "iat",
    "jti",
    "sid",
    "user_id",
    "type",
    "token_type",
    "role",
    "email_verified",
    "amr",
    "idp",
    "external_id",
    "groups",
    "app_metadata",
    "client_id",
    "scope",
    "gen",
    "sib",
    "epoch",
    "auth_time",
    "nonce",
    "acr",
    "azp",
    "cnf",
];

pub(crate) enum DraftAccessToken {
    Signed(String),
    Unsigned(UnsignedToken),
}

pub(crate) struct UnsignedToken {
    pub(super) signer: Signer,
    pub claims: Value,
}

impl UnsignedToken {
    /// Leaves out any of `added` that is ours to give.
    pub fn sign_with(mut self, cx: &Context, added: Map<String, Value>) -> Result<String> {
        for (name, value) in added {
            if !OURS.contains(&name.as_str()) {
                self.claims[name] = value;
            } else if self.claims[&name] != value {
                tracing::warn!(kind = "hook_claim_ignored", claim = name);
            }
        }
        self.signer.sign(cx, "JWT", &self.claims)
    }
}
