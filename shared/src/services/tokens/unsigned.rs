//! An access token to which the token hook may still add claims.

use serde_json::{Map, Value};

use super::Signer;
use crate::model::Result;
use crate::services::Context;

/// The claims that Postern reserves for its own tokens, or that a verifier would act on. The token hook may not set
/// one, even on a token that lacks it.
const RESERVED_CLAIMS: [&str; 28] = [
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

/// An access token that is either finished, or waiting for the token hook.
pub(crate) enum DraftAccessToken {
    Signed(String),
    Unsigned(UnsignedToken),
}

/// An access token's claims, and the signer that will sign them once the token hook has answered.
pub(crate) struct UnsignedToken {
    pub(super) signer: Signer,
    pub claims: Value,
}

impl UnsignedToken {
    /// Adds the hook's claims, leaving out any reserved ones, and signs the token.
    pub fn sign_with(mut self, cx: &Context, added: Map<String, Value>) -> Result<String> {
        for (name, value) in added {
            if !RESERVED_CLAIMS.contains(&name.as_str()) {
                self.claims[name] = value;
            } else if self.claims[&name] != value {
                tracing::warn!(kind = "hook_claim_ignored", claim = name);
            }
        }
        self.signer.sign(cx, "JWT", &self.claims)
    }
}
