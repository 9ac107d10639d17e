//! Social logins, in each source's spelling.

use serde_json::{Value, json};

use crate::process::Folder;

const GOOGLE: [&str; 2] = ["https://accounts.google.com", "108234567890123456789"];
const GITHUB: [&str; 2] = ["https://github.com", "583231"];
const APPLE: [&str; 2] = ["https://appleid.apple.com", "001234.abcdef.0815"];

fn logins(folder: &Folder) -> Value {
    let all = folder.accounts()[0]["identities"].as_array().cloned().unwrap_or_default();
    all.iter().map(|identity| json!([identity["issuer"], identity["subject"]])).collect()
}

#[test]
fn each_source_brings_its_social_logins_and_counts_those_that_stay_behind() {
    let (email, [_, google], [_, apple]) = ("ann@example.com", GOOGLE, APPLE);
    let cognito = json!([{"userId": google, "providerName": "Google", "providerType": "Google", "issuer": null},
        {"userId": "7", "providerName": "Acme", "providerType": "OIDC", "issuer": "https://id.example.com"}]);
    let own_id = "0b9f3c1e-7a52-4d0c-9a11-5e2f6c8d4b30";
    let firebase_row = format!("u1,{email},true,,,,,{google},{email},,,,,,,,,,,583231,,,,1700000000000,,,false,\n");
    for (file, expected, loses_one) in [
        (
            json!({"users": [{"localId": "u1", "email": email, "providerUserInfo": [{"providerId": "password", "rawId": email},
                {"providerId": "apple.com", "rawId": apple}, {"providerId": "microsoft.com", "rawId": "abc"}]}]}).to_string(),
            json!([APPLE]),
            true,
        ),
        (firebase_row, json!([GITHUB, GOOGLE]), false),
        (format!("user_id,email\n'google-oauth2|{google},'{email}\n"), json!([GOOGLE]), false),
        (
            json!({"user_id": "auth0|1", "email": email, "identities": [{"provider": "auth0", "user_id": "1"}, {"provider": "github", "user_id": 583231}]}).to_string(),
            json!([GITHUB]),
            false,
        ),
        (
            json!({"Users": [{"Username": format!("google_{google}"), "UserStatus": "EXTERNAL_PROVIDER", "Attributes": [
                {"Name": "email", "Value": email}, {"Name": "identities", "Value": cognito.to_string()}]}]}).to_string(),
            json!([GOOGLE, ["https://id.example.com", "7"]]),
            false,
        ),
        (
            json!({"id": "user_1", "primary_email_address_id": "e", "email_addresses": [{"id": "e", "email_address": email}], "external_accounts": [
                {"object": "google_account", "google_id": google}, {"provider": "oauth_github", "provider_user_id": "583231"},
                {"provider": "oauth_apple", "provider_user_id": apple, "verification": {"status": "unverified"}}]}).to_string(),
            json!([GOOGLE, GITHUB]),
            true,
        ),
        (
            json!({"email": email, "realmRoles": [], "federatedIdentities": [{"identityProvider": "github", "userId": "583231"}]}).to_string(),
            json!([GITHUB]),
            false,
        ),
        (
            json!([{"model": "socialaccount.socialaccount", "pk": 1, "fields": {"user": 7, "provider": "google", "uid": google}},
                {"model": "auth.user", "pk": 7, "fields": {"email": email, "password": "!", "last_login": null}}]).to_string(),
            json!([GOOGLE]),
            false,
        ),
        (
            json!({"email": email, "identities": [{"provider": "apple", "user_id": own_id, "identity_data": {"sub": apple}},
                {"provider": "apple", "user_id": own_id}, {"providerType": "SAML", "userId": "7", "issuer": "https://id.example.com"}]}).to_string(),
            json!([APPLE]),
            true,
        ),
        (json!({"email": email, "raw_app_meta_data": {"providers": ["email", "google"]}}).to_string(), json!([]), true),
        (format!("email,provider,uid\n{email},google_oauth2,{google}\n"), json!([GOOGLE]), false),
        // The tables of Supabase, better-auth and Auth.js, each with the user's own id beside the provider's.
        (
            json!({"email": email, "identities": [{"provider": "google", "provider_id": google, "user_id": "1"},
                {"providerId": "github", "accountId": "583231", "userId": "1"}, {"provider": "apple", "providerAccountId": apple, "userId": "1"}]}).to_string(),
            json!([GOOGLE, GITHUB, APPLE]),
            false,
        ),
        (json!({"email": email, "identities": [{"provider": "google", "subject": "1.08235E+20"}]}).to_string(), json!([]), true),
    ] {
        let folder = Folder::new();
        let summary = folder.import(&file, "").exits(0).stdout;
        assert_eq!((logins(&folder), summary.contains("login that could not be imported: 1")), (expected, loses_one), "{file}");
    }
}

#[test]
fn an_identity_has_one_user_and_survives_an_export_and_an_update() {
    let row = |name: &str| json!({"email": format!("{name}@example.com"), "identities": [{"provider": "github", "uid": "583231"}]});
    let (old, new) = (Folder::new(), Folder::new());
    old.import("email\nann@example.com\n", "").exits(0);
    old.import(row("ann").to_string(), "--update").exits(0).says("Updated 1");
    old.import("email,first_name\nann@example.com,Ann\n", "--update").exits(0);
    new.import(old.run("export").stdout, "").exits(0);
    assert_eq!(logins(&new), json!([GITHUB]));
    for options in ["--dry-run", ""] {
        new.import(row("bob").to_string(), options).exits(3).says("social login");
    }
    new.run("users set ann@example.com --remove-identities").exits(0);
    new.import(row("bob").to_string(), "").exits(0);
}
