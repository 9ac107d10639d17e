//! The RSA keys that sign access tokens: the sealed item that stores them, and each process's cache of them.

use std::sync::{Arc, OnceLock, PoisonError, RwLock};

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::rand::SystemRandom;
use aws_lc_rs::rsa::{KeyPair, KeySize, PublicKeyComponents};
use aws_lc_rs::signature::{KeyPair as _, RSA_PKCS1_SHA256};
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD as BASE64;
use serde::{Deserialize, Serialize};

use crate::model::{Error, Result, Time};
use crate::services::store::{Item, Key};
use crate::services::vault::{Vault, random_text};

const PURPOSE: &str = "key ring";

/// The [`KeyRing`] as it is stored, encrypted under the root secret.
#[derive(Serialize, Deserialize)]
pub struct SealedKeys {
    sealed: String,
}

impl SealedKeys {
    pub(crate) fn of(ring: &KeyRing, vault: &Vault) -> Result<Self> {
        Ok(Self { sealed: vault.seal(PURPOSE, ring)? })
    }

    pub(crate) fn open(&self, vault: &Vault) -> Result<KeyRing> {
        vault.open_stored(PURPOSE, &self.sealed)
    }
}

impl Item for SealedKeys {
    fn key(&self) -> Key {
        Key::signing_keys()
    }
}

#[derive(Serialize, Deserialize)]
pub struct SigningKey {
    pub kid: String,
    /// The modulus and exponent, as a JWK has them.
    pub n: String,
    pub e: String,
    pkcs8: String,
    pub signs_from: Time,
    /// When the key stops being published, by which time every token that it signed has expired. `None` until the key
    /// has a successor.
    pub retires_at: Option<Time>,
    #[serde(skip)]
    parsed: OnceLock<Option<KeyPair>>,
}

impl SigningKey {
    pub(crate) async fn generate(signs_from: Time) -> Result<Self> {
        let pair = tokio::task::spawn_blocking(|| KeyPair::generate(KeySize::Rsa2048)).await;
        let pair = pair.map_err(Error::internal)?.map_err(Error::internal)?;
        let public = PublicKeyComponents::<Vec<u8>>::from(pair.public_key());
        Ok(Self {
            kid: random_text::<12>(),
            n: BASE64.encode(public.n),
            e: BASE64.encode(public.e),
            pkcs8: BASE64.encode(pair.as_der().map_err(Error::internal)?.as_ref()),
            signs_from,
            retires_at: None,
            parsed: OnceLock::new(),
        })
    }

    /// Signs with RS256. This avoids `jsonwebtoken`, which would parse and validate the private key again for every
    /// token.
    pub(crate) fn sign(&self, message: &[u8]) -> Result<Vec<u8>> {
        let pair = self.parsed.get_or_init(|| KeyPair::from_pkcs8(&BASE64.decode(&self.pkcs8).ok()?).ok());
        let pair = pair.as_ref().ok_or_else(|| Error::internal("a signing key is damaged"))?;
        let mut signature = vec![0; pair.public_modulus_len()];
        pair.sign(&RSA_PKCS1_SHA256, &SystemRandom::new(), message, &mut signature).map_err(Error::internal)?;
        Ok(signature)
    }
}

/// The signing keys, oldest first.
#[derive(Default, Serialize, Deserialize)]
pub struct KeyRing(pub(crate) Vec<SigningKey>);

impl KeyRing {
    pub fn published(&self, now: Time) -> impl Iterator<Item = &SigningKey> {
        self.0.iter().filter(move |key| key.retires_at.is_none_or(|at| now < at))
    }

    /// The key to sign with: the newest whose `signs_from` has passed. Clocks differ, so there may be none, and then
    /// the oldest is used.
    pub fn signing(&self, now: Time) -> Option<&SigningKey> {
        self.0.iter().rfind(|key| key.signs_from <= now).or(self.0.first())
    }
}

/// The key ring as this process last read it.
#[derive(Default)]
pub(crate) struct KeyCache {
    latest: RwLock<Option<Cached>>,
    /// Held while the first key is made, so that simultaneous requests do not each make one.
    pub creating: tokio::sync::Mutex<()>,
}

struct Cached {
    read_at: Time,
    sealed: String,
    ring: Arc<KeyRing>,
}

impl KeyCache {
    /// Caches a ring that has just been read. An unchanged ring is not decrypted again, and so keeps its parsed keys.
    pub fn fill(&self, keys: &SealedKeys, vault: &Vault, now: Time) -> Result<Arc<KeyRing>> {
        let mut latest = self.latest.write().unwrap_or_else(PoisonError::into_inner);
        if let Some(cached) = latest.as_mut().filter(|cached| cached.sealed == keys.sealed) {
            cached.read_at = now;
            return Ok(cached.ring.clone());
        }
        let ring = Arc::new(keys.open(vault)?);
        *latest = Some(Cached { read_at: now, sealed: keys.sealed.clone(), ring: ring.clone() });
        Ok(ring)
    }

    /// The cached ring, if it was read from the table after `time`.
    pub fn read_after(&self, time: Time) -> Option<Arc<KeyRing>> {
        let latest = self.latest.read().unwrap_or_else(PoisonError::into_inner);
        latest.as_ref().filter(|cached| cached.read_at > time).map(|cached| cached.ring.clone())
    }
}
