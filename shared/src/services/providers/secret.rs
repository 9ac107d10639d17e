//! The client secret that Postern sends to a provider's token endpoint.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use jsonwebtoken::{Algorithm, EncodingKey, Header};
use serde_json::json;

use crate::model::{ClientCredentials, ClientSecret, Error, ProviderKind, Result, Time};

/// Returns the stored secret or, for Apple, a short-lived JWT signed with the operator's key.
pub(super) fn text(credentials: &ClientCredentials, now: Time) -> Result<String> {
    let (team_id, key_id, pem) = match &credentials.secret {
        ClientSecret::Text(secret) => return Ok(secret.clone()),
        ClientSecret::AppleKey { team_id, key_id, pem } => (team_id, key_id, pem),
    };
    let invalid_key = || Error::field("secret", "Apple's key must be the whole of its .p8 file");
    let body: String = pem.lines().map(str::trim).filter(|line| !line.starts_with("-----")).collect();
    let key = EncodingKey::from_ec_der(&BASE64_STANDARD.decode(body).map_err(|_| invalid_key())?);
    let mut header = Header::new(Algorithm::ES256);
    header.kid = Some(key_id.clone());
    let (issued_at, audience) = (now.timestamp() - 60, ProviderKind::Apple.home());
    let claims =
        json!({"iss": team_id, "sub": credentials.id, "aud": audience, "iat": issued_at, "exp": issued_at + 600});
    jsonwebtoken::encode(&header, &claims, &key).map_err(|_| invalid_key())
}
