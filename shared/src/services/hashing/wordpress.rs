//! WordPress's two hashes: phpass's portable one, and since 6.8 bcrypt over an HMAC.

use aws_lc_rs::hmac;
use base64::Engine;
use base64::prelude::BASE64_STANDARD;

const ALPHABET: &[u8; 64] = b"./0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz";

/// The variants of a typed password that WordPress may have hashed. WordPress trims a password, and its forms add
/// backslashes that it never removes.
pub(super) fn spellings(typed: &str) -> Vec<String> {
    let trim = |text: &str| text.trim_matches([' ', '\t', '\n', '\r', '\0', '\x0b']).to_owned();
    let slashed = typed.replace('\\', r"\\").replace('\'', r"\'").replace('"', r#"\""#);
    let mut spellings = vec![trim(&slashed), trim(typed), typed.to_owned()];
    spellings.dedup();
    spellings
}

pub(super) fn bcrypt_input(password: &str) -> String {
    BASE64_STANDARD.encode(hmac::sign(&hmac::Key::new(hmac::HMAC_SHA384, b"wp-sha384"), password.as_bytes()))
}

/// Splits the text after `$P$` into the logarithm of the rounds, the salt and the digest.
pub(super) fn phpass_parts(text: &str) -> Option<(u8, Vec<u8>, Vec<u8>)> {
    let (count, rest) = text.as_bytes().split_first().filter(|_| text.len() == 31)?;
    let log_rounds = ALPHABET.iter().position(|c| c == count).filter(|log| (7..=30).contains(log))?;
    let (salt, digest) = rest.split_at(8);
    digest.iter().all(|c| ALPHABET.contains(c)).then(|| (log_rounds as u8, salt.to_vec(), digest.to_vec()))
}

/// Computes a phpass digest, in phpass's own encoding.
pub(super) fn phpass(log_rounds: u8, salt: &[u8], password: &str) -> Vec<u8> {
    let step = |before: &[u8]| md5::compute([before, password.as_bytes()].concat()).0;
    let digest = (0..1_u32 << log_rounds).fold(step(salt), |digest, _| step(&digest));
    let bits = u128::from_le_bytes(digest);
    (0..22).map(|place| ALPHABET[(bits >> (6 * place)) as usize % 64]).collect()
}
