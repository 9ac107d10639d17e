//! Detects unread fields that look as if they decide who may sign in, such as a ban, a password hash or a second
//! factor. The import stops until the operator maps or ignores each one.

use postern_shared::services::passwords::StoredHash;
use serde_json::Value;

use super::cell::Cell;

/// Status values which mean that the user may not sign in.
pub const SHUT_OUT: &str = "banned blocked locked suspended disabled deactivated inactive deleted";

/// Words in a field's name which suggest that it controls access.
const AUTH_WORDS: &str = "ban block lock lockout suspend suspension disable active activated enabled approved removed \
    discarded archived revoked frozen spam status verified confirmed expires expired expiry expiration \
    password passwd pass pwd pw hash hashed digest salt credential credentials \
    otp totp mfa 2fa tfa factor twofactor multifactor authenticator passkey passkeys webauthn";
/// Fragments which suggest that a field controls access wherever they are in its name, even beside [`UNRELATED_WORDS`].
const AUTH_FRAGMENTS: &str = "2fa twofa mfa totp banned locked suspend blacklist deactivat deletion canlogin";
/// Words which show that a field is about something other than access.
const UNRELATED_WORDS: &str = "token phone avatar newsletter marketing notification notifications subscription marital";
/// Words which show that a field only records the past.
const HISTORY_WORDS: &str = "sent reset last changed updated set count attempts reason hint unlocked";

/// Whether the space-separated list has the word, ignoring case.
pub fn is_among(list: &str, word: &str) -> bool {
    list.split_whitespace().any(|listed| listed.eq_ignore_ascii_case(word))
}

/// `isBanned`, `is_banned` and `IS BANNED` all give `is` and `banned`.
fn words(name: &str) -> Vec<String> {
    let (mut spaced, mut previous) = (String::new(), ' ');
    for c in name.chars() {
        spaced.extend((c.is_uppercase() && previous.is_lowercase()).then_some(' '));
        spaced.push(if c.is_alphanumeric() { c.to_ascii_lowercase() } else { ' ' });
        previous = c;
    }
    spaced.split_whitespace().map(str::to_owned).collect()
}

/// Whether a field's name alone suggests that it decides who may sign in.
pub fn may_control_access(name: &str) -> bool {
    !access_control_paths(&Cell { written: name.into(), value: true.into() }).is_empty()
}

/// Returns the paths of the values in this field that look as if they decide who may sign in.
pub fn access_control_paths(cell: &Cell) -> Vec<String> {
    let words = words(&cell.written);
    let has = |list| words.iter().any(|word| is_among(list, word));
    let has_auth_fragment = AUTH_FRAGMENTS.split(' ').any(|part| words.concat().contains(part));
    if cell.is_empty() || has(HISTORY_WORDS) || (has(UNRELATED_WORDS) && !has_auth_fragment) {
        return Vec::new();
    }
    let is_auth_word = |word: &str| is_among(AUTH_WORDS, word) || is_among(SHUT_OUT, word) || word.contains("password");
    let by_name = has_auth_fragment
        || words.iter().any(|word| is_auth_word(word) || word.strip_prefix("is").is_some_and(is_auth_word));
    let by_value = |text: &str| {
        let is_a_status = text.trim().rsplit('_').next().is_some_and(|word| is_among(SHUT_OUT, word));
        is_a_status || StoredHash::parse(text).is_ok() || has("secret seed")
    };
    let inner = |name: &dyn std::fmt::Display, value: &Value| {
        access_control_paths(&Cell { written: format!("{}.{name}", cell.written), value: value.clone() })
    };
    match &cell.value {
        _ if by_name => vec![cell.written.clone()],
        Value::String(text) if by_value(text) => {
            vec![cell.written.clone()]
        }
        Value::Object(members) => members.iter().flat_map(|(name, value)| inner(name, value)).collect(),
        Value::Array(members) => members.iter().enumerate().flat_map(|(place, value)| inner(&place, value)).collect(),
        _ => Vec::new(),
    }
}
