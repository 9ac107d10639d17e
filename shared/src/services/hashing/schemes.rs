//! What a stored hash costs, and whether a password matches it.

use std::num::NonZeroU32;

use aws_lc_rs::cipher::{AES_256, EncryptingKey, EncryptionContext, UnboundCipherKey};
use aws_lc_rs::{digest, pbkdf2};
use base64::Engine as _;
use base64::prelude::BASE64_STANDARD_NO_PAD;
use unicode_normalization::UnicodeNormalization;

use super::argon2::{Engine, Parameters, Variant};
use super::wordpress;
use crate::model::{Argon2Cost, Error, Result};
use crate::services::vault::{random, same};

// Ceilings that keep one check within the login function's memory and a second or two of its time.
const MAX_MEMORY_KIB: u64 = 256 * 1024;
const MAX_ARGON2_KIB_PASSES: u64 = 1024 * 1024;
const MAX_SCRYPT_BLOCKS: u64 = 1 << 21;
const MAX_PBKDF2_ROUNDS: u64 = 2_500_000;
const MAX_PHPASS_LOG_ROUNDS: u8 = 20;
const MAX_BCRYPT_COST: u32 = 14;

/// A parsed password hash, in any supported scheme.
pub struct StoredHash {
    pub(super) scheme: Scheme,
    pub(super) salt: Vec<u8>,
    pub(super) digest: Vec<u8>,
}

/// A hash's algorithm and its parameters.
pub(super) enum Scheme {
    /// `wrapped` is true if the hash has Django's `argon2` prefix.
    Argon2 {
        with: Parameters,
        wrapped: bool,
    },
    Pbkdf2 {
        algorithm: pbkdf2::Algorithm,
        rounds: NonZeroU32,
        block: usize,
    },
    Scrypt(ScryptCost),
    /// Scrypt over the password in NFKC.
    BetterAuth(ScryptCost),
    Phpass {
        log_rounds: u8,
    },
    Firebase {
        cost: ScryptCost,
        signer_key: Vec<u8>,
    },
    Bcrypt {
        text: String,
        cost: u32,
        input: BcryptInput,
    },
}

/// How the password is turned into bcrypt's input.
pub(super) enum BcryptInput {
    /// The password followed by this pepper, which is usually empty.
    Peppered(Vec<u8>),
    /// The password's SHA-256, in hex.
    Django,
    WordPress,
}

#[derive(Clone, Copy)]
pub(super) struct ScryptCost {
    pub log_n: u8,
    pub r: u32,
    pub p: u32,
}

impl StoredHash {
    pub(super) fn is_affordable(&self) -> bool {
        match &self.scheme {
            Scheme::Argon2 { with: Parameters { cost, .. }, .. } => {
                let memory = u64::from(cost.memory_kib);
                memory <= MAX_MEMORY_KIB && memory * u64::from(cost.passes) <= MAX_ARGON2_KIB_PASSES
            }
            // Each block of the digest takes all the rounds again.
            Scheme::Pbkdf2 { rounds, block, .. } => {
                u64::from(rounds.get()) * self.digest.len().div_ceil(*block) as u64 <= MAX_PBKDF2_ROUNDS
            }
            Scheme::Phpass { log_rounds } => *log_rounds <= MAX_PHPASS_LOG_ROUNDS,
            Scheme::Scrypt(cost) | Scheme::BetterAuth(cost) | Scheme::Firebase { cost, .. } => {
                let blocks = (1_u128 << cost.log_n) * u128::from(cost.r);
                blocks / 8 <= MAX_MEMORY_KIB.into() && blocks * u128::from(cost.p) <= MAX_SCRYPT_BLOCKS.into()
            }
            Scheme::Bcrypt { cost, .. } => *cost <= MAX_BCRYPT_COST,
        }
    }

    pub(super) fn make(engine: &mut Engine, cost: Argon2Cost, password: &[u8]) -> Result<String> {
        let (salt, mut digest) = (random::<16>(), [0; 32]);
        engine.hash(own_parameters(cost), password, &salt, &mut digest)?;
        let (salt, digest) = (BASE64_STANDARD_NO_PAD.encode(salt), BASE64_STANDARD_NO_PAD.encode(digest));
        Ok(format!("$argon2id$v=19$m={},t={},p={}${salt}${digest}", cost.memory_kib, cost.passes, cost.lanes))
    }

    /// A hash at the configured cost that no password matches.
    pub(super) fn decoy(cost: Argon2Cost) -> Self {
        let scheme = Scheme::Argon2 { with: own_parameters(cost), wrapped: false };
        Self { scheme, salt: random::<16>().into(), digest: random::<32>().into() }
    }

    /// Whether the hash has the algorithm, format and cost that a new one would have.
    pub(super) fn is_current(&self, cost: Argon2Cost) -> bool {
        matches!(self.scheme, Scheme::Argon2 { with, wrapped: false } if with == own_parameters(cost))
    }

    pub(super) fn matches(&self, engine: &mut Engine, password: &str) -> Result<bool> {
        let spellings = match self.scheme {
            Scheme::Phpass { .. } | Scheme::Bcrypt { input: BcryptInput::WordPress, .. } => {
                wordpress::spellings(password)
            }
            Scheme::BetterAuth(_) => vec![password.nfkc().collect()],
            _ => return self.matches_exactly(engine, password),
        };
        spellings.iter().try_fold(false, |found, spelling| Ok(found || self.matches_exactly(engine, spelling)?))
    }

    fn matches_exactly(&self, engine: &mut Engine, text: &str) -> Result<bool> {
        let (password, mut out) = (text.as_bytes(), vec![0; self.digest.len()]);
        match &self.scheme {
            Scheme::Argon2 { with, .. } => engine.hash(*with, password, &self.salt, &mut out)?,
            Scheme::Pbkdf2 { algorithm, rounds, .. } => {
                pbkdf2::derive(*algorithm, *rounds, &self.salt, password, &mut out)
            }
            Scheme::Scrypt(cost) | Scheme::BetterAuth(cost) => cost.derive(password, &self.salt, &mut out)?,
            Scheme::Phpass { log_rounds } => out = wordpress::phpass(*log_rounds, &self.salt, text),
            // Firebase encrypts the project's signer key under the password's scrypt.
            Scheme::Firebase { cost, signer_key } => {
                let mut key = [0; 32];
                cost.derive(password, &self.salt, &mut key)?;
                out.clone_from(signer_key);
                let cipher =
                    UnboundCipherKey::new(&AES_256, &key).and_then(EncryptingKey::ctr).map_err(Error::internal)?;
                cipher
                    .less_safe_encrypt(&mut out, EncryptionContext::Iv128([0; 16].into()))
                    .map_err(Error::internal)?;
            }
            Scheme::Bcrypt { text: hash, input, .. } => {
                let input = match input {
                    BcryptInput::Peppered(pepper) => [password, pepper].concat(),
                    BcryptInput::Django => hex::encode(digest::digest(&digest::SHA256, password)).into(),
                    BcryptInput::WordPress => wordpress::bcrypt_input(text).into(),
                };
                return bcrypt::verify(input, hash).map_err(|_| Error::internal("a stored bcrypt hash is damaged"));
            }
        }
        Ok(same(&out, &self.digest))
    }
}

impl ScryptCost {
    pub fn checked(self) -> Option<Self> {
        (self.log_n > 0 && scrypt::Params::new(self.log_n, self.r, self.p).is_ok()).then_some(self)
    }

    fn derive(self, password: &[u8], salt: &[u8], out: &mut [u8]) -> Result<()> {
        let params = scrypt::Params::new(self.log_n, self.r, self.p).map_err(Error::internal)?;
        scrypt::scrypt(password, salt, &params, out).map_err(Error::internal)
    }
}

fn own_parameters(cost: Argon2Cost) -> Parameters {
    Parameters { variant: Variant::Id, version: 19, cost }
}
