//! Reading a provider's claims about a user, and deciding how far to trust them.

use serde_json::{Value, json};

use super::presets;
use crate::model::{Email, Error, Identity, Profile, Provider, ProviderClaims, ProviderKind, Result, Time};

const LONGEST_SUBJECT: usize = 255;

/// The canonical issuer under which identities are stored, or `None` if `named` is not one of this provider's issuers.
pub(super) fn canonical_issuer(provider: &Provider, named: &str) -> Option<String> {
    let named = with_real_origin(provider, named);
    let is_alias = presets::of(provider.kind).aliases.contains(&named.as_str());
    let issuer = provider.kind.home().filter(|_| is_alias).map_or(named, str::to_owned);
    provider.handles_issuer(&issuer).then_some(issuer)
}

/// Replaces a local emulator's origin in an issuer with that of the provider which it emulates.
fn with_real_origin(provider: &Provider, named: &str) -> String {
    match provider.loopback_origin().zip(provider.kind.home()) {
        Some((emulator, home)) => named.replacen(&emulator, home, 1),
        None => named.to_owned(),
    }
}

/// Converts GitHub's user and email addresses to OpenID Connect claims.
pub(super) fn from_github(user: &Value, emails: &Value) -> Value {
    let primary = emails.as_array().into_iter().flatten().find(|address| address["primary"] == true);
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

/// Whether the claims lack the email address, its verification flag or a name, which userinfo may supply.
pub(super) fn needs_userinfo(claims: &Value) -> bool {
    claims["email"].is_null() || claims["email_verified"].is_null() || names(claims) == Profile::default()
}

/// Fills in the claims that an ID token lacks from the provider's userinfo.
pub(super) fn fill_from_userinfo(claims: &mut Value, userinfo: &Value) -> Result<()> {
    if userinfo["sub"] != claims["sub"] {
        return Err(Error::provider_refused("the userinfo is of another subject than the ID token"));
    }
    // `email_verified` describes the `email` from the same source, so the two are copied together.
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

/// Checks the issuer, the subject and any Google Workspace domain, and converts the claims to Postern's form.
pub(super) fn read(provider: &Provider, claims: &Value) -> Result<ProviderClaims> {
    let text = |name: &str| claims[name].as_str().unwrap_or_default();
    let issuer = canonical_issuer(provider, text("iss"))
        .ok_or_else(|| Error::provider_refused(format!("the ID token is from the issuer {:.200}", text("iss"))))?;
    let subject = match provider.kind {
        ProviderKind::Microsoft if !issuer.ends_with(&format!("/{}/v2.0", text("tid"))) => {
            return Err(Error::provider_refused("the ID token's issuer is not its tenant"));
        }
        // Microsoft's `sub` differs for each application, whereas `oid` does not.
        ProviderKind::Microsoft => text("oid"),
        _ => text("sub"),
    };
    if !(1..=LONGEST_SUBJECT).contains(&subject.len()) {
        return Err(Error::provider_refused("it names no subject"));
    }
    // Anybody can create a Google account with a company's email address. Only accounts that the company manages have
    // the `hd` claim.
    let is_for_workspace = provider.kind == ProviderKind::Google && !provider.domains.is_empty();
    if is_for_workspace && !provider.domains.iter().any(|domain| domain.eq_ignore_ascii_case(text("hd"))) {
        let advice = "That account is not your organisation's. Please try again with your work account.";
        return Err(Error::ProviderRefused { advice, cause: "hd is not a claimed domain".into() });
    }
    let email = Email::parse(text("email")).ok();
    let avatar = Some(text("picture")).filter(|url| url.starts_with("https://") && url.len() <= 1000);
    Ok(ProviderClaims {
        proves_email: email.as_ref().is_some_and(|email| proves_ownership(provider, claims, email)),
        identity: Identity { email, ..Identity::new(&provider.name, &issuer, subject) },
        profile: Profile {
            avatar: avatar.and_then(|url| url::Url::parse(url).ok()).map(String::from),
            ..names(claims)
        },
        username: Some(text("preferred_username").chars().take(51).collect()),
        authenticated_at: claims["auth_time"].as_f64().and_then(|seconds| Time::from_timestamp(seconds as i64, 0)),
    })
}

/// Whether the claims can be trusted as proof that the user owns the email address.
fn proves_ownership(provider: &Provider, claims: &Value, email: &Email) -> bool {
    let is_true = |flag: &str| [json!(true), json!("true"), json!("1")].contains(&claims[flag]);
    match provider.kind {
        ProviderKind::Apple | ProviderKind::Github => is_true("email_verified"),
        // A tenant's admin can put any email address in `email`. `xms_edov` says that the domain's owner is verified.
        ProviderKind::Microsoft => is_true("xms_edov"),
        // If Google does not host the mailbox, it knows only that the user could read it at some time in the past.
        ProviderKind::Google => {
            let hosts_mailbox = ["gmail.com", "googlemail.com"].contains(&email.domain()) || claims["hd"].is_string();
            is_true("email_verified") && (hosts_mailbox || provider.trusts_email)
        }
        ProviderKind::Oidc => is_true("email_verified") && (provider.trusts_email || provider.owns_domain_of(email)),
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
