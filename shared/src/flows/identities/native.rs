//! Verifying an identity from an ID token that a native app got from the provider's own SDK.
//!
//! Anyone who sees an ID token can read its nonce. So the provider is given only a digest of Postern's nonce, and the
//! app must present the nonce itself with the token. Only the app that asked for the nonce can do that.

use aws_lc_rs::digest::{SHA256, digest};
use chrono::TimeDelta;
use uuid::Uuid;

use super::{VerifiedIdentity, providers};
use crate::model::rules::CredentialKind::ProviderNonce;
use crate::model::{Error, Result};
use crate::services::Context;
use crate::services::providers::ProviderClient;
use crate::services::tokens::ticket;

pub const NONCE_LIFETIME: TimeDelta = TimeDelta::minutes(10);

/// A nonce for one sign-in, in its two forms.
pub struct Nonce {
    /// The app keeps this, and sends it to Postern with the ID token.
    pub plain: String,
    /// The app passes this SHA-256 digest to the provider.
    pub hashed: String,
}

pub async fn nonce(cx: &Context, name: &str) -> Result<Nonce> {
    providers::list(cx).await?.named(name).ok_or(Error::NotFound)?;
    let plain = ticket::issue(&cx.app, ProviderNonce.only_for(name), cx.now() + NONCE_LIFETIME, &Uuid::new_v4())?;
    Ok(Nonce { hashed: hashed(&plain), plain })
}

/// Verifies an ID token against the plain nonce. The nonce is spent later, in the transaction that uses the identity.
pub async fn check(cx: &Context, name: &str, id_token: &str, nonce: &str) -> Result<VerifiedIdentity> {
    let client = ProviderClient::named(cx, name).await?;
    let id = ticket::open(&cx.app, ProviderNonce.only_for(name), nonce).ok_or(Error::InvalidChallenge)?;
    let claims = client.read_id_token(id_token, &hashed(nonce)).await?;
    VerifiedIdentity::new(cx, &client.provider, claims, Some(id)).await
}

fn hashed(nonce: &str) -> String {
    hex::encode(digest(&SHA256, nonce.as_bytes()))
}
