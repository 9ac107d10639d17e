//! Whether a field that nothing has read looks as if it decides who may get in.

use postern_shared::services::passwords::StoredHash;
use serde_json::Value;

use super::cell::Cell;

/// As a field's value, these shut its user out.
pub const SHUT_OUT: &str = "banned blocked locked suspended disabled deactivated inactive deleted";

/// Words in a field's name.
const TELLING: &str = "ban block lock lockout suspend suspension disable active activated enabled approved removed \
    discarded archived revoked frozen spam status verified confirmed expires expired expiry expiration \
    password passwd pass pwd pw hash hashed digest salt credential credentials \
    otp totp mfa 2fa tfa factor twofactor multifactor authenticator passkey passkeys webauthn";
/// Parts of a name that tell wherever they stand, and whatever else the name is about.
const SURE: &str = "2fa twofa mfa totp banned locked suspend blacklist deactivat deletion canlogin";
/// Words that show the field to be about something else.
const OTHER: &str = "token phone avatar newsletter marketing notification notifications subscription marital";
/// Words that show it to be only a record of the past.
const PAST: &str = "sent reset last changed updated set count attempts reason hint unlocked";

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

pub fn is_telling(name: &str) -> bool {
    !deciding(&Cell { written: name.into(), value: true.into() }).is_empty()
}

/// The paths of the values in this field that look as if they do.
pub fn deciding(cell: &Cell) -> Vec<String> {
    let words = words(&cell.written);
    let has = |list| words.iter().any(|word| is_among(list, word));
    let is_sure = SURE.split(' ').any(|part| words.concat().contains(part));
    if cell.is_empty() || has(PAST) || (has(OTHER) && !is_sure) {
        return Vec::new();
    }
    let tells = |word: &str| is_among(TELLING, word) || is_among(SHUT_OUT, word) || word.contains("password");
    let by_name = is_sure || words.iter().any(|word| tells(word) || word.strip_prefix("is").is_some_and(tells));
    let by_value = |text: &str| {
        let is_a_status = text.trim().rsplit('_').next().is_some_and(|word| is_among(SHUT_OUT, word));
        is_a_status || StoredHash::parse(text).is_ok() || has("secret seed")
    };
    let inner = |name: &dyn std::fmt::Display, value: &Value| {
        deciding(&Cell { written: format!("{}.{name}", cell.written), value: value.clone() })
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
