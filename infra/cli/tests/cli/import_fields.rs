//! No field is misread, or passed over in silence.

use serde_json::json;

use crate::import_sources::BCRYPT;
use crate::process::{Folder, app_code, assert_accounts};

#[test]
fn a_source_is_known_only_by_its_own_marks_or_by_name() {
    let folder = Folder::new();
    let mongoose = json!({"_id": {"$oid": "64db9dba"}, "email": "bob@example.com", "password": BCRYPT, "isVerified": true,
        "isBanned": true, "createdAt": {"$date": {"$numberLong": "1704189600000"}}});
    folder.import(mongoose.to_string(), "").exits(0).says("Format: plain").says("deactivated: 1");
    let bob = json!({"external_id": "64db9dba", "email_verified": true, "is_active": false, "created_at": "2024-01-02T10:00:00Z"});
    assert_accounts(&folder.accounts(), json!([bob]));

    let mongo =
        json!({"_id": "a", "email": "a@example.com", "passwordHash": BCRYPT, "email_verified": true, "name": "Al"});
    folder.import(mongo.to_string(), "--dry-run").exits(0).says("Format: plain");
    folder.import("email,encrypted_password,email_confirmed_at\na@example.com,,\n", "--dry-run").says("Format: plain");

    let shop = json!({"email": "ann@example.com", "aud": "shop", "attributes": {"plan": "pro"}, "local_id": 7});
    folder
        .import(shop.to_string(), "--dry-run")
        .exits(0)
        .says("Format: plain")
        .says(r#""attributes", "aud", "local_id""#);
    folder.import(shop.to_string(), "--from Supabase").exits(0).says("Format: Supabase").says(r#""attributes", "aud""#);
    folder.import(shop.to_string(), "--from okta").exits(2).says("cognito");
}

#[test]
fn every_name_for_a_ban_counts_and_one_is_enough() {
    let folder = Folder::new();
    let file = "email,active,enabled,blocked,disabled,locked_at,banned_until,is_deleted\n\
                a@example.com,1,1,0,0,,2001-01-01,0\nb@example.com,1,0,0,0,,,\nc@example.com,1,1,0,1,,,\n\
                d@example.com,1,1,0,0,01/02/2024,,\ne@example.com,1,1,0,0,,2999-01-01,\nf@example.com,1,1,0,0,,,1\n";
    folder.import(file, "").exits(0).says("of deleted users: 1");
    assert_accounts(
        &folder.accounts(),
        json!([true, false, false, false, false].map(|is_active| json!({"is_active": is_active}))),
    );
}

#[test]
fn an_unread_field_that_looks_as_if_it_decides_who_gets_in_stops_the_import() {
    let folder = Folder::new();
    let file = |field: &str, value| json!({"email": "ann@example.com", field: value}).to_string();
    for (field, value, named) in [
        ("accountLockedOut", json!(true), "accountLockedOut"),
        ("IS_APPROVED", json!(0), "IS_APPROVED"),
        ("status", json!(3), "status"),
        ("disabled_by_admin", json!(1), "disabled_by_admin"),
        ("accountlocked", json!(1), "accountlocked"),
        ("deactivation_date", json!("2024-01-02"), "deactivation_date"),
        ("is2FAEnabled", json!(true), "is2FAEnabled"),
        ("two_factor_token", json!("x"), "two_factor_token"),
        ("app_authentication_secret", json!("x"), "app_authentication_secret"),
        ("state", json!("ldap_blocked"), "state"),
        ("state", json!("Suspended"), "state"),
        ("secret", json!(BCRYPT), "secret"),
        ("otp_seed", json!("JBSWY3DPEHPK3PXP"), "otp_seed"),
        ("local", json!({"nick": "a", "pwd": "x"}), "local.pwd"),
    ] {
        let stopped =
            folder.import(file(field, value.clone()), "").exits(1).says(&format!("{named:?}")).says("--ignore");
        assert!(!stopped.stderr.contains(BCRYPT));
        folder.import(file(field, value), &format!("--dry-run --ignore {named}")).exits(0);
    }
    for (field, value) in
        [("state", "Ohio"), ("bank", "x"), ("reset_password_token", "x"), ("last_active_at", "x"), ("pwd", "")]
    {
        folder.import(file(field, json!(value)), "--dry-run").exits(0).says(&format!("Ignored fields: {field:?}"));
    }
    let django = json!([{"model": "shop.user", "pk": 1, "fields": {"email": "a@example.com", "password": "!", "is_frozen": true}}]);
    folder.import(django.to_string(), "").exits(1).says("is_frozen");
    let profiles = json!([django[0], {"model": "shop.profile", "pk": 1, "fields": {"user": 1, "is_banned": true}}]);
    folder.import(profiles.to_string(), "--dry-run --ignore is_frozen").exits(0).says("\"shop.profile.*\"");
    folder.import(r#"{"rejected_because": "x", "email": "a@example.com"}"#, "--dry-run --map frozen=disabled").exits(0);
    assert!(folder.accounts().is_empty());
}

#[test]
fn any_table_can_be_mapped() {
    let folder = Folder::new();
    let file = format!(
        "id;Kunde;Post;Kennwort;Stand;role;Tarif;Farbe\nr1;7;ann@example.com;{BCRYPT};active;moderator;pro;rot\nr2;;bob@example.com;;banned;;;\n"
    );
    let map = "--map Kunde=id,Post=email,Kennwort=password_hash --map stand=is_active --map role=app_metadata \
               --map Tarif=app_metadata.plan --map Farbe=user_metadata";
    folder.import(&file, &format!("{map} --map Vorname=first_name")).exits(1).says("\"Vorname\" that --map names");
    folder.import(&file, "--map Post=post").exits(2).says("must be one of id,");
    folder.import(&file, map).exits(0).says("Ignored fields: \"id\"");
    let ann = json!({"number": 7, "password_hash": BCRYPT, "is_active": true, "role": "customer",
        "app_metadata": {"role": "moderator", "plan": "pro"}, "user_metadata": {"Farbe": "rot"}});
    assert_accounts(&folder.accounts(), json!([ann, {"external_id": null, "is_active": false, "app_metadata": null}]));

    let nested = json!({"local": {"email": "cy@example.com", "password": BCRYPT}});
    folder.import(nested.to_string(), "--map local.email=email,local.password=password").exits(0);
    assert_eq!(folder.accounts()[2]["password_hash"], BCRYPT);
}

#[test]
fn assume_verified_never_overrides_a_source_that_says_no() {
    let cognito = json!({"Attributes": [{"Name": "email", "Value": "a@example.com"}], "UserStatus": "UNCONFIRMED"});
    let says_no = [
        "email,verified\na@example.com,0\n",
        "email,verified\na@example.com,\nb@example.com,2024-01-02\n",
        "email,confirmed_at\na@example.com,\n",
        "email,email_verified_at,is_verified\na@example.com,NULL,1\n",
        "email,aud,confirmed_at,email_confirmed_at\na@example.com,authenticated,2024-01-02,\n",
        r#"{"localId": "x", "email": "a@example.com"}"#,
        &cognito.to_string(),
    ];
    for file in says_no {
        let folder = Folder::new();
        folder.import(file, "--assume-verified").exits(0);
        assert_eq!(folder.accounts()[0]["email_verified"], false, "{file}");
    }
}

#[tokio::test]
async fn a_totp_secret_comes_along_and_a_factor_that_cannot_is_counted() {
    let folder = Folder::new();
    let rows = [("ann", ",gezd gnbv gy3t qojq"), ("bob", "0,GEZDGNBVGY3TQOJQ"), ("cy", "1,"), ("di", "1,GEZD")];
    let rows = rows.map(|(name, factor)| format!("{name}@example.com,{BCRYPT},{factor}\n")).concat();
    (folder.import(format!("email,password,two_factor_enabled,totp_secret\n{rows}"), "--assume-verified").exits(3))
        .says("line 5: rejected: the TOTP secret")
        .says("could not be imported, and is off: 1");
    let dev = folder.dev(0);
    assert_eq!(dev.log_in_with_code("ann@example.com", "hunter2", &app_code(b"1234567890")).await, 200);
    assert_eq!(dev.log_in("bob@example.com", "hunter2").await.0, 200);
}

#[test]
fn a_ban_is_not_lost_to_a_raw_bit_or_a_row_that_is_cut_short() {
    let folder = Folder::new();
    let file = "email\tactive\tbanned\tnote\na@example.com\t\u{1}\t\0\nb@example.com\t\u{1}\t\u{1}\nc@example.com\t\\0\t\nd@example.com\t1";
    folder.import(file, "").exits(3).says("line 5: rejected: it ends before the column \"banned\"");
    assert_accounts(&folder.accounts(), json!([true, false, false].map(|is_active| json!({"is_active": is_active}))));
}
