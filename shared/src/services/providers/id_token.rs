//! Checking that an ID token was signed by the provider, is meant for Postern, and has not expired.

use jsonwebtoken::jwk::Jwk;
use jsonwebtoken::{AlgorithmFamily, DecodingKey, Header, Validation};
use serde_json::Value;
use url::Url;

use crate::model::json::Literal;
use crate::model::{Error, Result};
use crate::services::outbound::Outbound;

const CLOCK_SKEW_SECS: f64 = 60.0;

/// An ID token whose signature, audience and lifetime have been checked.
pub(super) struct Verified {
    pub claims: Value,
    /// The issuer that the signing key may sign for. Each of Microsoft's keys names one.
    pub key_issuer: Option<String>,
}

/// Verifies the token against the key set at `keys`. The caller must check the issuer and the nonce.
pub(super) async fn verify(outbound: &Outbound<'_>, keys: &Url, token: &str, audiences: &[&str]) -> Result<Verified> {
    let refused = |what: &dyn std::fmt::Display| Error::provider_refused(format!("the ID token {what}"));
    let header = jsonwebtoken::decode_header(token).map_err(|_| refused(&"is not a signed JWT"))?;
    // The provider's keys are public, so anybody could forge a token if one were accepted as an HMAC secret.
    if header.alg.family() == AlgorithmFamily::Hmac {
        return Err(refused(&"is signed with a shared secret"));
    }
    let jwk = key_for(outbound, keys.as_str(), &header).await?.ok_or_else(|| refused(&"names no published key"))?;
    let key = serde_json::from_value::<Jwk>(jwk.clone()).ok().and_then(|jwk| DecodingKey::from_jwk(&jwk).ok());
    let key = key.ok_or_else(|| Error::provider_unavailable(format!("{keys}: a key cannot be read")))?;

    let mut validation = Validation::new(header.alg);
    validation.set_required_spec_claims(&["iss", "aud", "sub"]);
    validation.set_audience(audiences);
    // The library would use the system's clock and not Postern's, so the expiry is checked below.
    validation.validate_exp = false;
    let decoded = jsonwebtoken::decode(token, &key, &validation);
    let Literal(claims) = decoded.map_err(|error| refused(&format!("does not hold: {error}")))?.claims;

    let now = outbound.cx.now().timestamp() as f64;
    let has_expired = claims["exp"].as_f64().is_none_or(|exp| exp + CLOCK_SKEW_SECS <= now);
    if has_expired || claims["nbf"].as_f64().is_some_and(|nbf| nbf - CLOCK_SKEW_SECS > now) {
        return Err(refused(&"has expired, or is not valid yet"));
    }
    let has_several_audiences = claims["aud"].as_array().is_some_and(|all| all.len() > 1);
    if has_several_audiences && !claims["azp"].as_str().is_some_and(|party| audiences.contains(&party)) {
        return Err(refused(&"was issued to another of its audiences"));
    }
    Ok(Verified { key_issuer: jwk["issuer"].as_str().map(str::to_owned), claims })
}

/// Finds the token's signing key. A key that is not in the cached set may be new, so the set is then fetched once more.
async fn key_for(outbound: &Outbound<'_>, url: &str, header: &Header) -> Result<Option<Value>> {
    let find = |set: &Value| {
        let mut keys = set["keys"].as_array()?.iter().filter(|key| key["use"] != "enc");
        keys.find(|key| header.kid.as_ref().is_none_or(|kid| key["kid"] == *kid)).cloned()
    };
    if let Some(key) = outbound.cached(url).and_then(|set| find(&set)) {
        return Ok(Some(key));
    }
    let require_key_set = |set: &Value| {
        set["keys"]
            .as_array()
            .map(drop)
            .ok_or_else(|| Error::provider_unavailable(format!("{url}: this is no key set")))
    };
    Ok(find(&*outbound.fetch(url, require_key_set).await?))
}
