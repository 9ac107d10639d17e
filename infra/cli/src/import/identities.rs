//! Social logins. Every system keeps a list of a provider's name and its id for the user, in its own spelling.

use postern_shared::flows::identities::{Identity, ProviderKind};
use serde_json::Value;
use uuid::Uuid;

use super::cell::Cell;
use super::fields::key;
use super::unread::is_among;

/// Where an entry may name its provider, the likeliest first.
const PROVIDER: [&str; 6] = ["providerType", "provider", "providerId", "identityProvider", "provider_name", "object"];
/// Where it may have the provider's id for the user. The last two are so only if it has none of the others.
const SUBJECT: [&str; 10] = [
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
/// A system lists its own ways in among the others.
const OWN: &str = "auth0 password credential credentials email phone sms anonymous";

#[derive(Default)]
pub struct Logins {
    pub identities: Vec<Identity>,
    /// It has one whose issuer, or whose subject as we would see it, cannot be told.
    pub lost: bool,
}

pub fn read(cells: Vec<Cell>) -> Logins {
    let mut logins = Logins::default();
    for cell in cells.into_iter().filter(|cell| !cell.is_empty()) {
        let Ok(Value::Array(entries)) = cell.json() else {
            logins.lost = true;
            continue;
        };
        for entry in entries.iter().filter(|entry| !entry.is_null() && !is_among(OWN, &provider_of(entry))) {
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
    key(PROVIDER.iter().find_map(|name| entry[name].as_str()).unwrap_or_default())
}

fn identity(entry: &Value) -> Option<Identity> {
    // Clerk lists a link that was begun and never finished.
    if entry["verification"]["status"].as_str().is_some_and(|status| status != "verified") {
        return None;
    }
    let places = std::iter::once(&entry["identity_data"]["sub"]);
    let subject = match places.chain(SUBJECT.iter().map(|name| &entry[name])).find(|value| !value.is_null())? {
        Value::Number(number) => number.as_u64()?.to_string(),
        other => other.as_str()?.trim().to_owned(),
    };
    let is_digits = subject.bytes().all(|byte| byte.is_ascii_digit());
    let kind = match provider_of(entry).as_str() {
        // These two are numbers, and anything else is what a spreadsheet has made of one.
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
