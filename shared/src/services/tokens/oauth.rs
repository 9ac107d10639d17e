//! The tokens for OAuth clients that are not a login's.
//!
//! They share its signing keys, so two things keep them in their place. `type` is never `access`, which our own
//! routes insist on. `aud` is never `JWT_AUDIENCE`, which the team's verifiers insist on.

use jsonwebtoken::Algorithm;
use serde_json::{Value, json};
use uuid::Uuid;

use super::jwt::{CLOCK_SKEW_SECS, Signer, validation};
use super::{Expiry, keys};
use crate::model::{Error, Reach, Result};
use crate::services::Context;

/// RFC 9068's name for an access token.
const ACCESS_TOKEN_TYPE: &str = "at+jwt";

impl Signer {
    /// For a client that acts for itself.
    pub fn machine(&self, cx: &Context, client_id: &str, reach: &Reach, lifetime_secs: i64) -> Result<String> {
        self.sign(cx, ACCESS_TOKEN_TYPE, &limited(cx, "machine", client_id, client_id, reach, lifetime_secs))
    }
}

fn limited(cx: &Context, kind: &str, subject: &str, client_id: &str, reach: &Reach, lifetime_secs: i64) -> Value {
    let issued_at = cx.now().timestamp() - CLOCK_SKEW_SECS;
    json!({
        "iss": cx.public_url,
        "sub": subject,
        "aud": match &reach.resources[..] {
            [] => json!(usual_audience(cx)),
            [only] => json!(only),
            several => json!(several),
        },
        "client_id": client_id,
        "scope": reach.scope(),
        "type": kind,
        "jti": Uuid::new_v4(),
        "iat": issued_at,
        "exp": issued_at + lifetime_secs,
    })
}

pub(crate) fn usual_audience(cx: &Context) -> String {
    format!("{}/oauth2", cx.public_url)
}

/// The claims of anything that we signed with a published key. Its `type` and `aud` are for the caller to judge.
pub(crate) async fn read_signed(cx: &Context, token: &str, expiry: Expiry) -> Result<Value> {
    let kid = jsonwebtoken::decode_header(token).ok().and_then(|header| header.kid).ok_or(Error::InvalidToken)?;
    let key = keys::verifying_key(&cx.app, &kid).await?.ok_or(Error::InvalidToken)?;
    let mut validation = validation(Algorithm::RS256);
    validation.set_issuer(&[&cx.public_url]);
    validation.validate_aud = false;
    let claims = jsonwebtoken::decode::<Value>(token, &key, &validation).map_err(|_| Error::InvalidToken)?.claims;
    let has_expired = claims["exp"].as_i64().is_none_or(|exp| exp + CLOCK_SKEW_SECS <= cx.now().timestamp());
    if has_expired && expiry == Expiry::Enforce { Err(Error::TokenExpired) } else { Ok(claims) }
}
