//! The root secret and the keys derived from it. Neither is ever stored in a table.

use aws_lc_rs::aead::{AES_256_GCM, Aad, LessSafeKey, NONCE_LEN, Nonce, UnboundKey};
use aws_lc_rs::{constant_time, hkdf, hmac};
use aws_types::SdkConfig;
use base64::Engine;
use base64::prelude::BASE64_URL_SAFE_NO_PAD;
use secrecy::ExposeSecret;
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::model::{CognitoClient, CognitoUser, Error, Result, Totp, TotpSecrets};
use crate::services::secrets;
use crate::services::settings::RootSecret;
pub use crate::services::settings::SHORTEST_SECRET;

const COGNITO_PURPOSE: &str = "Cognito client";
const TOTP_PURPOSE: &str = "TOTP secret";

/// Seals and digests values. It derives one key per purpose with HKDF-SHA-256, so a value that was made for one purpose
/// is not valid for another.
pub struct Vault(hkdf::Prk);

impl Vault {
    pub async fn load(source: &RootSecret, config: &SdkConfig) -> Result<Self> {
        match source {
            RootSecret::Value(secret) => Self::new(secret.expose_secret()),
            RootSecret::Arn(arn) => Self::new(&secrets::fetch(config, "ROOT_SECRET_ARN", arn).await?),
        }
    }

    fn new(secret: &str) -> Result<Self> {
        if secret.len() < SHORTEST_SECRET {
            return Err(Error::internal(format!("the root secret is shorter than {SHORTEST_SECRET} characters")));
        }
        Ok(Self(hkdf::Salt::new(hkdf::HKDF_SHA256, b"postern").extract(secret.as_bytes())))
    }

    pub(crate) fn derive(&self, purpose: &str) -> [u8; 32] {
        let mut key = [0; 32];
        let info = [purpose.as_bytes()];
        self.0.expand(&info, hkdf::HKDF_SHA256).and_then(|okm| okm.fill(&mut key)).expect("one block of output");
        key
    }

    /// A keyed digest. Unlike a plain hash, it hides even a six-digit code from a table dump.
    pub fn digest(&self, purpose: &str, value: &str) -> String {
        let key = hmac::Key::new(hmac::HMAC_SHA256, &self.derive(&format!("digest/{purpose}")));
        BASE64_URL_SAFE_NO_PAD.encode(hmac::sign(&key, value.as_bytes()))
    }

    pub fn matches(&self, purpose: &str, value: &str, digest: &str) -> bool {
        same(self.digest(purpose, value).as_bytes(), digest.as_bytes())
    }

    /// Encrypts and authenticates a value with AES-256-GCM. The result is safe in a URL.
    pub(crate) fn seal(&self, purpose: &str, value: &impl Serialize) -> Result<String> {
        let nonce = random::<NONCE_LEN>();
        let mut bytes = serde_json::to_vec(value).map_err(Error::internal)?;
        self.cipher(purpose)
            .seal_in_place_append_tag(Nonce::assume_unique_for_key(nonce), Aad::empty(), &mut bytes)
            .map_err(Error::internal)?;
        Ok(BASE64_URL_SAFE_NO_PAD.encode([&nonce[..], &bytes].concat()))
    }

    pub(crate) fn open<T: DeserializeOwned>(&self, purpose: &str, sealed: &str) -> Option<T> {
        let mut bytes = BASE64_URL_SAFE_NO_PAD.decode(sealed).ok()?;
        let (nonce, rest) = bytes.split_first_chunk_mut::<NONCE_LEN>()?;
        let plain =
            self.cipher(purpose).open_in_place(Nonce::assume_unique_for_key(*nonce), Aad::empty(), rest).ok()?;
        serde_json::from_slice(plain).ok()
    }

    /// Like [`Self::open`], for a value that Postern stored itself. A failure is then an internal error, not bad input.
    pub(crate) fn open_stored<T: DeserializeOwned>(&self, purpose: &str, sealed: &str) -> Result<T> {
        let reason = || format!("the stored {purpose} cannot be opened: it is damaged, or the root secret has changed");
        self.open(purpose, sealed).ok_or_else(|| Error::internal(reason()))
    }

    pub(crate) fn seal_totp(&self, secrets: &TotpSecrets, confirmed: bool) -> Result<Totp> {
        Ok(Totp { confirmed, sealed: self.seal(TOTP_PURPOSE, secrets)?, begun: None, origin: None })
    }

    pub(crate) fn open_totp(&self, totp: &Totp) -> Result<TotpSecrets> {
        self.open_stored(TOTP_PURPOSE, &totp.sealed)
    }

    pub(crate) fn seal_cognito(&self, cognito_user: &CognitoUser<CognitoClient>) -> Result<CognitoUser<String>> {
        cognito_user.convert(|client| self.seal(COGNITO_PURPOSE, client))
    }

    pub(crate) fn open_cognito(&self, cognito_user: &CognitoUser<String>) -> Result<CognitoUser<CognitoClient>> {
        cognito_user.convert(|sealed| self.open_stored(COGNITO_PURPOSE, sealed))
    }

    fn cipher(&self, purpose: &str) -> LessSafeKey {
        let key = UnboundKey::new(&AES_256_GCM, &self.derive(&format!("seal/{purpose}")));
        LessSafeKey::new(key.expect("a 256-bit key"))
    }
}

/// Compares in constant time.
pub fn same(a: &[u8], b: &[u8]) -> bool {
    constant_time::verify_slices_are_equal(a, b).is_ok()
}

pub fn random<const N: usize>() -> [u8; N] {
    let mut bytes = [0; N];
    aws_lc_rs::rand::fill(&mut bytes).expect("the system's random source works");
    bytes
}

/// `N` random bytes, as text that is safe in a URL.
pub fn random_text<const N: usize>() -> String {
    BASE64_URL_SAFE_NO_PAD.encode(random::<N>())
}

/// A random six-digit code that does not start with a zero.
pub(crate) fn random_digits() -> String {
    (100_000 + u64::from_le_bytes(random()) % 900_000).to_string()
}
