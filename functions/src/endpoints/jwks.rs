//! The JSON Web Key Set, with which other services verify Postern's tokens.

use postern_shared::Result;
use postern_shared::services::tokens::keys::{self, SigningKey};
use schemars::JsonSchema;
use serde::Serialize;

use crate::call::{Anyone, Call};
use crate::reply::Json;

#[derive(Serialize, JsonSchema)]
pub struct KeySet {
    keys: Vec<Jwk>,
}

#[derive(Serialize, JsonSchema)]
struct Jwk {
    kty: &'static str,
    r#use: &'static str,
    alg: &'static str,
    kid: String,
    n: String,
    e: String,
}

impl From<&SigningKey> for Jwk {
    fn from(key: &SigningKey) -> Self {
        Self { kty: "RSA", r#use: "sig", alg: "RS256", kid: key.kid.clone(), n: key.n.clone(), e: key.e.clone() }
    }
}

/// Returns the public signing keys. The set is empty when `JWT_SECRET_KEY` is set, because there is then no public key.
pub async fn key_set(call: &Call, _: Anyone, (): ()) -> Result<Json<KeySet>> {
    if call.settings().jwt_secret_key.is_some() {
        return Ok(Json(KeySet { keys: Vec::new() }));
    }
    Ok(Json(KeySet { keys: keys::latest_ring(&call.cx.app).await?.published(call.cx.now()).map(Jwk::from).collect() }))
}
