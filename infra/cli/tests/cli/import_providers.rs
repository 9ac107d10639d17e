//! The exports of hosted providers, in the shapes that their makers document.

use serde_json::{Value, json};

use crate::import_frameworks::assert_imports;
use crate::import_sources::{BCRYPT, FIREBASE_HASH, FIREBASE_PARAMETERS};
use crate::process::{Folder, app_code, assert_accounts};

#[test]
fn auth0s_profiles_and_hashes_make_one_account_in_either_order() {
    let profiles = "user_id,email,email_verified,given_name,family_name,blocked,user_metadata.team\n\
                    \"'auth0|legacy-42\",\"'ann@example.com\",true,\"'Ann\",\"''t Hooft\",true,\"'Reds\"\n";
    let hashes = json!({"_id": {"$oid": "64db9dba"}, "alt_id": "legacy-42", "email": "ann@example.com", "email_verified": true,
        "passwordHash": BCRYPT, "password_set_date": {"$date": "2024-01-02T10:00:00Z"}, "tenant": "shop", "connection": "db"});
    for files in [[profiles, &hashes.to_string()], [&hashes.to_string(), profiles]] {
        let folder = Folder::new();
        for file in files {
            folder.import(file, "--update").exits(0).says("Format: Auth0");
        }
        let ann = json!({"external_id": "auth0|legacy-42", "first_name": "Ann", "last_name": "'t Hooft", "password_hash": BCRYPT,
            "is_active": false, "user_metadata": {"team": "Reds"}});
        assert_accounts(&folder.accounts(), json!([ann]));
        assert_eq!(folder.run("users show auth0|legacy-42 --json").json()["email"], "ann@example.com");
    }
}

#[tokio::test]
async fn auth0s_bulk_format() {
    // The first two are by Python's `hashlib`.
    let scrypt = json!({"algorithm": "scrypt", "cost": 1024, "keylen": 32, "salt": {"value": "pinch"},
        "hash": {"encoding": "hex", "value": "adb43c6fb4e72ed09ea2eb3cd35f467538089012b865662fd565057601bdca78"}});
    let pbkdf2 = "$pbkdf2-sha256$i=1000,l=64$cGluY2ggb2Ygc2FsdA$VmeeQTzwKLBKQ3NVrTu203QHuD/qKJud63V/mHrlvquQRKPJkXHUzyvPI4MpN7Zh4eyXqGRKdAvvE6WDKs9WYw";
    let salted = |position| json!({"algorithm": "bcrypt", "hash": {"value": BCRYPT}, "salt": {"value": "er2", "position": position}});
    for (hash, password) in [
        (scrypt, "hunter2"),
        (json!({"algorithm": "pbkdf2", "hash": {"value": pbkdf2}}), "hunter2"),
        (salted("suffix"), "hunt"),
    ] {
        let file = json!([
            {"user_id": "7", "email": "ann@example.com", "email_verified": true, "custom_password_hash": hash, "app_metadata": {"plan": "pro"}},
            {"email": "bob@example.com", "mfa_factors": [{"phone": {"value": "+15551112233"}}], "custom_password_hash": salted("prefix")},
            {"email": "cy@example.com", "mfa_factors": [{"totp": {"secret": "GEZDGNBVGY3TQOJQ"}}]},
        ]);
        let cy = json!({"totp": {"seed": "GEZDGNBVGY3TQOJQ", "last_step": 0, "recovery_digests": []}});
        let expected =
            json!([{"external_id": "auth0|7", "app_metadata": {"plan": "pro"}}, {"password_hash": null}, cy]);
        assert_imports(&file.to_string(), "--without-unknown-hashes", "Auth0", password, expected)
            .await
            .says("and is off: 1");
    }
}

#[tokio::test]
async fn firebases_csv_in_its_older_and_its_newer_width() {
    let ((hash, salt), unlinked) = (FIREBASE_HASH, ",".repeat(12));
    for end in [",".to_owned(), ",".repeat(25)] {
        let file = format!(
            "kYi4,ann@example.com,true,{hash},{salt},\"Ann Lee, MD\",,,,,{unlinked},1508893925000,,+15551112233,,\"{{\"\"plan\"\":\"\"pro\"\"}}\"{end}\n\
             bob,bob@example.com,false,,,,,1057,bob@gmail.example,Bob,{unlinked},,,,true,{end}\n"
        );
        let ann = json!({"external_id": "kYi4", "last_name": "Lee, MD", "phone": "+15551112233", "app_metadata": {"plan": "pro"},
            "created_at": "2017-10-25T01:12:05Z"});
        let expected = json!([ann, {"is_active": false, "email_verified": false}]);
        (assert_imports(&file, FIREBASE_PARAMETERS, "Firebase", "user1password", expected).await)
            .says("Ignored fields: \"google.email\", \"google.name\"\n");
    }
}

#[tokio::test]
async fn clerk() {
    let firebase = FIREBASE_PARAMETERS.split_whitespace().skip(1).step_by(2).collect::<Vec<_>>().join("$");
    for (digest, hasher, password) in [
        (BCRYPT.to_owned(), "bcrypt", "hunter2"),
        (format!("{BCRYPT}$er2"), "bcrypt_peppered", "hunt"),
        (
            "pbkdf2_sha256$1000$cGluY2ggb2Ygc2FsdA==$VmeeQTzwKLBKQ3NVrTu203QHuD/qKJud63V/mHrlvqs=".into(),
            "pbkdf2_sha256",
            "hunter2",
        ),
        (format!("{}${}${firebase}", FIREBASE_HASH.0, FIREBASE_HASH.1), "scrypt_firebase", "user1password"),
    ] {
        let file = format!(
            "id,first_name,last_name,username,primary_email_address,primary_phone_number,verified_email_addresses,\
             unverified_email_addresses,verified_phone_numbers,unverified_phone_numbers,totp_secret,password_digest,password_hasher\n\
             user_2a,Ann,Lee,,ann@example.com,+15551112233,work@example.com|ann@example.com,,+15551112233,,,{digest},{hasher}\n\
             user_2b,,,,bob@example.com,,other@example.com,bob@example.com,,,,{BCRYPT},sha256\n"
        );
        let expected = json!([{"external_id": "user_2a", "phone": "+15551112233"}, {"email_verified": false, "password_hash": null}]);
        assert_imports(&file, "--assume-verified --without-unknown-hashes", "Clerk", password, expected).await;
    }
    let listed = json!([{"id": "user_2a", "external_id": "7", "primary_email_address_id": "b", "banned": true, "locked": false,
        "email_addresses": [{"id": "a", "email_address": "x@example.com"}, {"id": "b", "email_address": "ann@example.com", "verification": {"status": "verified"}}],
        "password_enabled": true, "two_factor_enabled": true, "public_metadata": {"plan": "pro"}, "private_metadata": {"card": 1}}]);
    let ann = json!({"external_id": "user_2a", "email_verified": true, "is_active": false, "app_metadata": {"external_id": "7", "plan": "pro"}});
    assert_imports(&listed.to_string(), "", "Clerk", "", json!([ann]))
        .await
        .says("\"private_metadata\"")
        .says("and is off: 1");
}

#[tokio::test]
async fn keycloak() {
    let credential = |kind, secret: Value, terms: Value| json!({"type": kind, "secretData": secret.to_string(), "credentialData": terms.to_string()});
    // The first two are from the realms in Keycloak's migration tests, and the third is by argon2-cffi.
    let secret = json!({"salt": "rEIJDbs+BQqpx31v8mONWA==",
        "value": "kNwotFPNeuwelpT1HWt+E4ONXFK6wjd+h0zbzNBRGwOqacAjeY7vYN9QZQ46DlEKSdn04cEU/3RvX8WPcRegxg=="});
    let pbkdf2 = credential("password", secret, json!({"hashIterations": 27500, "algorithm": "pbkdf2-sha256"}));
    let flat = json!({"type": "password", "algorithm": "pbkdf2", "hashIterations": 20000, "salt": "o6D0KTKeFVejy00RhKZxvQ==",
        "hashedSaltedValue": "Y71bKP3V5cvqiPGxPspDCQRraGbJD4IGxjYOez4QdubTYpoFjYb2wdC+pRoXskBvOaCYQcGzMa3SatDrFlBm9Q=="});
    let more =
        json!({"type": ["id"], "version": ["1.3"], "hashLength": ["32"], "memory": ["7168"], "parallelism": ["1"]});
    let secret = json!({"salt": "cGluY2ggb2Ygc2FsdA==", "value": "wCWjJROg8OJ3exiEHZOdXQigKi23gMpEHcmADK7SikY="});
    let argon2 = credential(
        "password",
        secret,
        json!({"hashIterations": 5, "algorithm": "argon2", "additionalParameters": more}),
    );
    let app = |digits| {
        credential(
            "otp",
            json!({"value": "1234567890"}),
            json!({"subType": "totp", "digits": digits, "period": 30, "algorithm": "HmacSHA1"}),
        )
    };

    let id = "5b1f0c52-7d0e-4c0a-9d57-2f4f6a1c9e01";
    let realm = |password: &Value, attributes: Value| {
        let users = json!([
            {"id": id, "email": "ann@example.com", "enabled": true, "emailVerified": true, "attributes": attributes, "credentials": [password]},
            {"email": "bob@example.com", "enabled": false, "credentials": [password, app(8)], "requiredActions": ["UPDATE_PASSWORD"]},
            {"email": "cy@example.com", "enabled": true, "emailVerified": true, "totp": true, "credentials": [password, app(6)]},
            {"username": "service-account-shop", "enabled": true, "serviceAccountClientId": "shop"},
        ]);
        json!({"realm": "shop", "sslRequired": "external", "roles": "x;".repeat(600_000), "users": users}).to_string()
    };
    for (hash, password) in [(&pbkdf2, "password2"), (&flat, "admin"), (&argon2, "hunter2")] {
        let ann = json!({"id": id, "app_metadata": {"plan": "pro", "teams": ["a", "b"]}});
        let expected = json!([ann, {"is_active": false, "password_hash": null}, {}]);
        let file = realm(hash, json!({"plan": ["pro"], "teams": ["a", "b"]}));
        assert_imports(&file, "", "Keycloak", password, expected)
            .await
            .says("and is off: 1")
            .says("service accounts: 1");
    }
    let (folder, file) = (Folder::new(), realm(&argon2, json!({"suspended": ["true"]})));
    folder.import(&file, "").exits(1).says("attributes.suspended");
    folder.import(&file, "--map attributes.suspended=disabled").exits(0).says("deactivated: 2");
    assert_eq!(folder.dev(0).log_in_with_code("cy@example.com", "hunter2", &app_code(b"1234567890")).await, 200);
}

#[test]
fn cognitos_users_are_marked_as_still_checked_there() {
    let user = |name: &str, status| {
        let attributes = [
            ("sub", format!("sub-{name}")),
            ("email", format!("{name}@example.com")),
            ("custom:old_id", name.len().to_string()),
            ("custom:plan", "pro".into()),
        ];
        json!({"Username": name, "UserStatus": status, "Enabled": true, "Attributes": attributes.map(|(name, value)| json!({"Name": name, "Value": value}))})
    };
    let (folder, file) = (
        Folder::new(),
        json!({"Users": [user("ann", "CONFIRMED"), user("google_1", "EXTERNAL_PROVIDER")]}).to_string(),
    );
    let pool = |client| format!("--map custom:old_id=id --cognito-pool eu-west-1_AbC --cognito-client-id {client}");
    folder.import(&file, "--dry-run").exits(0).says("With --cognito-pool");
    folder.import(&file, "--cognito-pool eu-west-1_AbC").exits(2);
    folder.import(&file, "--cognito-pool evil.example/-_x --cognito-client-id c").exits(2);
    folder.import("email\nann@example.com\n", &pool("c")).exits(1).says("list-users");
    folder.import(&file, &pool("typo")).exits(0).says("at their first login: 1").says("to be set by reset: 1");
    folder.import(&file, &pool("other --update")).exits(0).says("Updated 1,");
    folder.run("users set ann --first-name Ann").exits(0);
    folder.import(&file, &pool("c --cognito-client-secret hush --update")).exits(0).says("Updated 1,");
    for forgetful in [pool("c --update"), "--map custom:old_id=id --update".into()] {
        folder.import(&file, &forgetful).exits(0).says("Updated 0,");
    }

    let there =
        json!({"username": "ann", "sub": "sub-ann", "client": {"pool": "eu-west-1_AbC", "id": "c", "secret": "hush"}});
    assert_accounts(
        &folder.accounts(),
        json!([{"number": 3, "first_name": "Ann", "cognito": there, "app_metadata": {"plan": "pro"}}, {"cognito": null}]),
    );
    let copy = Folder::new();
    copy.import(folder.run("export").stdout, "").exits(0);
    assert_eq!(copy.accounts(), folder.accounts());
    assert_accounts(
        copy.run("users list --awaiting-cognito --json").json().as_array().unwrap(),
        json!([{"username": "ann"}]),
    );
    copy.run_with_input("users set ann --password", crate::process::PASSWORD).exits(0);
    folder.run("users close-cognito").exits(1).says("--yes");
    folder.run("users close-cognito --yes").exits(0).says("no longer checks: 1");
    for folder in [folder, copy] {
        folder.run("users list --awaiting-cognito").exits(0).says("you can delete the pool");
    }
}
