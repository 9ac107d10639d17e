//! What each kind of provider's claims say of a person, and how far that is believed.

use serde_json::{Value, json};

use super::presets;
use crate::model::{Email, Error, Identity, Profile, Provider, ProviderClaims, ProviderKind, Result, Time};

const LONGEST_SUBJECT: usize = 255;

/// The issuer that identities are kept under, if this is one of the provider's names for itself.
pub(super) fn own_issuer(provider: &Provider, named: &str) -> Option<String> {
    let named = at_home(provider, named);
    let is_alias = presets::of(provider.kind).aliases.contains(&named.as_str());
    let issuer = provider.kind.home().filter(|_| is_alias).map_or(named, str::to_owned);
    provider.handles_issuer(&issuer).then_some(issuer)
}

/// A stand-in may put its own address where the provider's would be.
fn at_home(provider: &Provider, named: &str) -> String {
    match provider.loopback_origin().zip(provider.kind.home()) {
        Some((stand_in, home)) => named.replacen(&stand_in, home, 1),
        None => named.to_owned(),
    }
}

/// GitHub's user and addresses, in OpenID's terms.
pub(super) fn from_github(user: &Value, addresses: &Value) -> Value {
    let primary = addresses.as_array().into_iter().flatten().find(|address| address["primary"] == true);
    json!({
        "iss": ProviderKind::Github.home(),
        "sub": user["id"].as_u64().map(|id| id.to_string()),
        "email": primary.map(|address| &address["email"]),
        "email_verified": primary.map(|address| &address["verified"]),
        "name": user["name"],
        "preferred_username": user["login"],
        "picture": user["avatar_url"],
    })
}

pub(super) fn is_thin(claims: &Value) -> bool {
    claims["email"].is_null() || claims["email_verified"].is_null() || names(claims) == Profile::default()
}

/// Fills an ID token's claims from the provider's userinfo.
pub(super) fn complete(claims: &mut Value, userinfo: &Value) -> Result<()> {
    if userinfo["sub"] != claims["sub"] {
        return Err(Error::provider_refused("the userinfo is of another subject than the ID token"));
    }
    // The flag is about the address beside it, so the two go together.
    if userinfo["email"].is_string() && (claims["email"].is_null() || claims["email_verified"].is_null()) {
        claims["email"] = userinfo["email"].clone();
        claims["email_verified"] = userinfo["email_verified"].clone();
    }
    for name in ["given_name", "family_name", "name", "preferred_username", "picture"] {
        if claims[name].is_null() {
            claims[name] = userinfo[name].clone();
        }
    }
    Ok(())
}

pub(super) fn read(provider: &Provider, claims: &Value) -> Result<ProviderClaims> {
    let text = |name: &str| claims[name].as_str().unwrap_or_default();
    let issuer = own_issuer(provider, text("iss"))
        .ok_or_else(|| Error::provider_refused(format!("the ID token is from the issuer {:.200}", text("iss"))))?;
    let subject = match provider.kind {
        ProviderKind::Microsoft if !issuer.ends_with(&format!("/{}/v2.0", text("tid"))) => {
            return Err(Error::provider_refused("the ID token's issuer is not its tenant"));
        }
        // Its `sub` differs for each application.
        ProviderKind::Microsoft => text("oid"),
        _ => text("sub"),
    };
    if !(1..=LONGEST_SUBJECT).contains(&subject.len()) {
        return Err(Error::provider_refused("it names no subject"));
    }
    // Anybody can have a Google account at a company's address. Only the company's own have `hd`.
    let is_for_workspace = provider.kind == ProviderKind::Google && !provider.domains.is_empty();
    if is_for_workspace && !provider.domains.iter().any(|domain| domain.eq_ignore_ascii_case(text("hd"))) {
        let advice = "That account is not your organisation's. Please try again with your work account.";
        return Err(Error::ProviderRefused { advice, cause: "hd is not a claimed domain".into() });
    }
    let email = Email::parse(text("email")).ok();
    let avatar = Some(text("picture")).filter(|url| url.starts_with("https://") && url.len() <= 1000);
    Ok(ProviderClaims {
        proves_email: email.as_ref().is_some_and(|email| is_proved(provider, claims, email)),
        identity: Identity { email, ..Identity::new(&provider.name, &issuer, subject) },
        profile: Profile {
            avatar: avatar.and_then(|url| url::Url::parse(url).ok()).map(String::from),
            ..names(claims)
        },
        username: Some(text("preferred_username").chars().take(51).collect()),
        authenticated_at: claims["auth_time"].as_f64().and_then(|seconds| Time::from_timestamp(seconds as i64, 0)),
    })
}

fn is_proved(provider: &Provider, claims: &Value, email: &Email) -> bool {
    let says = |flag: &str| [json!(true), json!("true"), json!("1")].contains(&claims[flag]);
    match provider.kind {
        ProviderKind::Apple | ProviderKind::Github => says("email_verified"),
        // A tenant's admin can write any address into `email`.
        ProviderKind::Microsoft => says("xms_edov"),
        // Of a mailbox elsewhere, Google knows only who read it once.
        ProviderKind::Google => {
            let hosts_it = ["gmail.com", "googlemail.com"].contains(&email.domain()) || claims["hd"].is_string();
            says("email_verified") && (hosts_it || provider.trusts_email)
        }
        ProviderKind::Oidc => says("email_verified") && (provider.trusts_email || provider.claims(email)),
    }
}

fn names(claims: &Value) -> Profile {
    let text = |name: &str| claims[name].as_str().unwrap_or_default().trim();
    let (first, last) = match (text("given_name"), text("family_name"), text("name")) {
        ("", "", whole) if !whole.contains('@') => whole.split_once(' ').unwrap_or((whole, "")),
        (first, last, _) => (first, last),
    };
    Profile::tidily_named(first, last)
}
