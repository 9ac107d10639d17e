//! Reads a user's social logins. Every system lists pairs of a provider's name and the provider's id for the user, but
//! each spells them differently.

use postern_shared::flows::identities::{Identity, ProviderKind};
use serde_json::Value;
use uuid::Uuid;

use super::cell::Cell;
use super::fields::key;
use super::unread::is_among;

/// The keys under which an entry may name its provider, the likeliest first.
const PROVIDER_KEYS: [&str; 6] =
    ["providerType", "provider", "providerId", "identityProvider", "provider_name", "object"];
/// The keys under which an entry may have the provider's id for the user. The last two mean that only in an entry that
/// has none of the others.
const SUBJECT_KEYS: [&str; 10] = [
    "subject",
    "rawId",
    "provider_user_id",
    "google_id",
    "providerAccountId",
    "accountId",
    "provider_id",
    "uid",
    "userId",
    "user_id",
];
/// The sign-in methods that a system lists among the social logins, but that are built into it.
const BUILT_IN_METHODS: &str = "auth0 password credential credentials email phone sms anonymous";

/// One user's social logins.
#[derive(Default)]
pub struct Logins {
    pub identities: Vec<Identity>,
    /// Whether a login was left out because its issuer, or the subject that Postern would be given, is unknown.
    pub lost: bool,
}

pub fn read(cells: Vec<Cell>) -> Logins {
    let mut logins = Logins::default();
    for cell in cells.into_iter().filter(|cell| !cell.is_empty()) {
        let Ok(Value::Array(entries)) = cell.json() else {
            logins.lost = true;
            continue;
        };
        for entry in entries.iter().filter(|entry| !entry.is_null() && !is_among(BUILT_IN_METHODS, &provider_of(entry)))
        {
            match identity(entry) {
                Some(new) if logins.identities.iter().any(|known| known.id() == new.id()) => {}
                Some(new) => logins.identities.push(new),
                None => logins.lost = true,
            }
        }
    }
    logins
}

fn provider_of(entry: &Value) -> String {
    key(PROVIDER_KEYS.iter().find_map(|name| entry[name].as_str()).unwrap_or_default())
}

fn identity(entry: &Value) -> Option<Identity> {
    // Clerk lists a link that was begun and never finished.
    if entry["verification"]["status"].as_str().is_some_and(|status| status != "verified") {
        return None;
    }
    let places = std::iter::once(&entry["identity_data"]["sub"]);
    let subject = match places.chain(SUBJECT_KEYS.iter().map(|name| &entry[name])).find(|value| !value.is_null())? {
        Value::Number(number) => number.as_u64()?.to_string(),
        other => other.as_str()?.trim().to_owned(),
    };
    let is_digits = subject.bytes().all(|byte| byte.is_ascii_digit());
    let kind = match provider_of(entry).as_str() {
        // Google's and GitHub's ids are all digits. Anything else has been reformatted by a spreadsheet.
        "google" | "googlecom" | "googleoauth2" | "oauthgoogle" | "googleaccount" => {
            Some(ProviderKind::Google).filter(|_| is_digits)?
        }
        "github" | "githubcom" | "oauthgithub" => Some(ProviderKind::Github).filter(|_| is_digits)?,
        "apple" | "applecom" | "oauthapple" | "signinwithapple" | "appleid" => {
            // A UUID is the old system's own id for the user.
            Some(ProviderKind::Apple).filter(|_| Uuid::try_parse(&subject).is_err())?
        }
        "saml" => return None,
        _ => ProviderKind::Oidc,
    };
    let issuer =
        kind.home().or(entry["issuer"].as_str().filter(|issuer| issuer.contains("://") && issuer.len() <= 255))?;
    (1..=255).contains(&subject.len()).then(|| Identity::new(kind.name(), issuer, &subject))
}
