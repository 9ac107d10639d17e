//! Parsing stored password hashes: Postern's own Argon2id strings, and the formats that imported users bring.

use aws_lc_rs::pbkdf2;
use base64::Engine as _;
use base64::prelude::{BASE64_STANDARD, BASE64_STANDARD_NO_PAD};

use super::argon2::{Parameters, Variant};
use super::schemes::{BcryptInput, Scheme, ScryptCost, StoredHash};
use super::wordpress;
use crate::model::{Argon2Cost, Result};

const NO_PEPPER: BcryptInput = BcryptInput::Peppered(Vec::new());

/// A Firebase project's "password hash parameters", as its console shows them.
#[derive(Clone, Debug)]
pub struct FirebaseParameters {
    pub signer_key: String,
    pub salt_separator: String,
    pub rounds: u32,
    pub mem_cost: u8,
}

impl FirebaseParameters {
    /// Combines these parameters with a user's salt and hash, into one string that [`StoredHash::parse`] reads.
    pub fn stored_form(&self, salt: &str, hash: &str) -> String {
        let Self { signer_key, salt_separator, rounds, mem_cost } = self;
        format!("$firebase-scrypt${mem_cost}${rounds}${signer_key}${salt_separator}${salt}${hash}")
    }
}

impl StoredHash {
    /// Combines a pepper with a bcrypt hash of the password followed by that pepper, into one string that
    /// [`StoredHash::parse`] reads.
    pub fn peppered_form(hash: &str, pepper: &str) -> String {
        format!("$peppered${}{hash}", BASE64_STANDARD_NO_PAD.encode(pepper))
    }

    /// Parses a hash in any supported format. The error says why the hash cannot be used, and does not quote it.
    pub fn parse(text: &str) -> Result<Self, &'static str> {
        let hash = Self::recognise(text).ok_or("the password hash is damaged, or in no known format")?;
        if hash.is_affordable() {
            Ok(hash)
        } else {
            Err("the password hash costs more to check than a login may spend")
        }
    }

    fn recognise(text: &str) -> Option<Self> {
        let parts: Vec<&str> = text.split('$').collect();
        let literal = |salt: &str| salt.as_bytes().to_vec();
        // The expected length of a PBKDF2 digest, in the formats where it need not be one block.
        let mut length = None;
        let (scheme, salt, digest) = match parts[..] {
            ["" | "argon2", variant, ref version @ .., costs, salt, digest] if variant.starts_with("argon2") => {
                let with = argon2_parameters(variant, version, costs)?;
                let salt = base64(salt).filter(|salt| salt.len() >= 8)?;
                (Scheme::Argon2 { with, wrapped: !parts[0].is_empty() }, salt, base64(digest)?)
            }
            ["", "2a" | "2b" | "2x" | "2y", _, _] => return bcrypt_hash(text, NO_PEPPER),
            ["bcrypt", ..] => return bcrypt_hash(text.strip_prefix("bcrypt$")?, NO_PEPPER),
            ["bcrypt_sha256", ..] => return bcrypt_hash(text.strip_prefix("bcrypt_sha256$")?, BcryptInput::Django),
            ["", "wp", ..] => return bcrypt_hash(text.strip_prefix("$wp")?, BcryptInput::WordPress),
            ["", "peppered", pepper, ref hash @ ..] => {
                return bcrypt_hash(&format!("${}", hash.join("$")), BcryptInput::Peppered(base64(pepper)?));
            }
            ["", "P" | "H", rest] => {
                let (log_rounds, salt, digest) = wordpress::phpass_parts(rest)?;
                (Scheme::Phpass { log_rounds }, salt, digest)
            }
            ["", "better-auth", salt, digest] => {
                (Scheme::BetterAuth(ScryptCost { log_n: 14, r: 16, p: 1 }), literal(salt), hex::decode(digest).ok()?)
            }
            ["", "scrypt", costs, salt, digest] => {
                let log_n = parameter(costs, "ln=")?.try_into().ok()?;
                let cost = ScryptCost { log_n, r: parameter(costs, "r=")?, p: parameter(costs, "p=")? };
                (Scheme::Scrypt(cost.checked()?), base64(salt)?, base64(digest)?)
            }
            // A PHC string has `i=` and the digest's length. Passlib's has only the rounds.
            ["", method, costs, salt, digest] => {
                let hash = if method == "pbkdf2" { "sha1" } else { method.strip_prefix("pbkdf2-")? };
                let rounds = parameter(costs, "i=").or(costs.parse().ok())?;
                length = parameter(costs, "l=").map(|length| length as usize);
                (pbkdf2_scheme(hash, rounds)?, base64(salt)?, base64(digest)?)
            }
            [blob] => {
                let (scheme, salt, digest) = asp_net(&BASE64_STANDARD.decode(blob).ok()?)?;
                length = Some(digest.len());
                (scheme, salt, digest)
            }
            ["", "firebase-scrypt", log_n, r, signer_key, separator, salt, digest] => {
                let cost = ScryptCost { log_n: log_n.parse().ok()?, r: r.parse().ok()?, p: 1 }.checked()?;
                let (signer_key, digest) = (base64(signer_key)?, base64(digest)?);
                (signer_key.len() == digest.len()).then_some(())?;
                (Scheme::Firebase { cost, signer_key }, [base64(salt)?, base64(separator)?].concat(), digest)
            }
            // Django
            ["scrypt", n, salt, r, p, digest] => (scrypt_scheme(n, r, p)?, literal(salt), base64(digest)?),
            [method, rounds, salt, digest] => {
                (pbkdf2_scheme(method.strip_prefix("pbkdf2_")?, rounds.parse().ok()?)?, literal(salt), base64(digest)?)
            }
            // Werkzeug
            [method, salt, digest] => {
                let scheme = match method.split(':').collect::<Vec<_>>()[..] {
                    ["pbkdf2", hash, rounds] => pbkdf2_scheme(hash, rounds.parse().ok()?)?,
                    ["scrypt", n, r, p] => scrypt_scheme(n, r, p)?,
                    _ => return None,
                };
                (scheme, literal(salt), hex::decode(digest).ok()?)
            }
            _ => return None,
        };
        // A digest that a narrow database column truncated would match too many passwords, or none.
        let is_short = matches!(scheme, Scheme::Pbkdf2 { block, .. } if digest.len() != length.unwrap_or(block));
        (!is_short && (16..=128).contains(&digest.len()) && salt.len() <= 512).then_some(Self { scheme, salt, digest })
    }
}

fn argon2_parameters(variant: &str, version: &[&str], costs: &str) -> Option<Parameters> {
    let variants = [("argon2d", Variant::D), ("argon2i", Variant::I), ("argon2id", Variant::Id)];
    let (_, variant) = *variants.iter().find(|(name, _)| *name == variant)?;
    let version = match version {
        ["v=19"] => 19,
        ["v=16"] | [] => 16,
        _ => return None,
    };
    let value = |name| parameter(costs, name);
    let cost = Argon2Cost { memory_kib: value("m=")?, passes: value("t=")?, lanes: value("p=")? };
    let is_valid = costs.split(',').count() == 3
        && cost.passes > 0
        && (1..=64).contains(&cost.lanes)
        && cost.memory_kib >= 8 * cost.lanes;
    is_valid.then_some(Parameters { variant, version, cost })
}

fn parameter(list: &str, name: &str) -> Option<u32> {
    list.split(',').find_map(|pair| pair.strip_prefix(name)?.parse().ok())
}

/// Parses ASP.NET Identity's version 2 and version 3 hashes, which the first byte tells apart.
fn asp_net(blob: &[u8]) -> Option<(Scheme, Vec<u8>, Vec<u8>)> {
    let be32 = |at: usize| Some(u32::from_be_bytes(*blob.get(at..)?.first_chunk()?));
    let (scheme, start, salt_length) = match blob.first()? {
        0 if blob.len() == 49 => (pbkdf2_scheme("sha1", 1000)?, 1, 16),
        1 => (pbkdf2_scheme(["sha1", "sha256", "sha512"].get(be32(1)? as usize)?, be32(5)?)?, 13, be32(9)? as usize),
        _ => return None,
    };
    let (salt, digest) = blob.get(start..)?.split_at_checked(salt_length)?;
    Some((scheme, salt.to_vec(), digest.to_vec()))
}

fn pbkdf2_scheme(hash: &str, rounds: u32) -> Option<Scheme> {
    let (algorithm, block) = match hash {
        "sha1" => (pbkdf2::PBKDF2_HMAC_SHA1, 20),
        "sha256" => (pbkdf2::PBKDF2_HMAC_SHA256, 32),
        "sha512" => (pbkdf2::PBKDF2_HMAC_SHA512, 64),
        _ => return None,
    };
    Some(Scheme::Pbkdf2 { algorithm, rounds: rounds.try_into().ok()?, block })
}

fn scrypt_scheme(n: &str, r: &str, p: &str) -> Option<Scheme> {
    let log_n = n.parse::<u64>().ok().filter(|n| n.is_power_of_two())?.ilog2().try_into().ok()?;
    ScryptCost { log_n, r: r.parse().ok()?, p: p.parse().ok()? }.checked().map(Scheme::Scrypt)
}

fn bcrypt_hash(text: &str, input: BcryptInput) -> Option<StoredHash> {
    let cost = text.parse::<bcrypt::HashParts>().ok().map(|parts| parts.get_cost()).filter(|cost| *cost >= 4)?;
    Some(StoredHash {
        scheme: Scheme::Bcrypt { text: text.to_owned(), cost, input },
        salt: Vec::new(),
        digest: Vec::new(),
    })
}

/// Decodes base64 in the standard, URL-safe or passlib alphabet, padded or not.
fn base64(text: &str) -> Option<Vec<u8>> {
    BASE64_STANDARD_NO_PAD.decode(text.trim_end_matches('=').replace(['-', '.'], "+").replace('_', "/")).ok()
}
