//! Putting a wrong import right.

use serde_json::json;

use crate::import_sources::BCRYPT;
use crate::process::{Folder, PASSWORD, assert_accounts, sign_up};

#[test]
fn rejected_rows_are_written_with_their_reasons_ready_to_fix_and_import_again() {
    let csv = "Users\nid;email;last_name\n1;ann@example.com;Lee\n2;bob@localhost;\"Rä;y\"\n3;cy@example.com;\"Open\n";
    let lines = "{\"id\":1,\"email\":\"ann@example.com\"}\n{\"id\":2,\"email\":\"bob@localhost\",\"last_name\":\"Rä;y\"}\n\
                 {\"id\":3,\"email\":\"cy@example.com\",\"last_name\":\"Open}\n";
    for file in [csv, lines] {
        let folder = Folder::new();
        let rejected = || std::fs::read_to_string(folder.path("bad")).unwrap();
        folder.import(file, "--rejects users.txt").exits(1).says("would overwrite");
        folder.import(file, "--rejects bad").exits(3);
        assert!(
            rejected().contains("bob@localhost") && rejected().contains("line 3: ") != rejected().contains("line 5: ")
        );
        assert_eq!(
            std::os::unix::fs::PermissionsExt::mode(&folder.path("bad").metadata().unwrap().permissions()) & 0o77,
            0
        );

        folder.import(rejected(), "--rejects bad").exits(3).says("rejected 2.");
        let fixed = rejected().replace("localhost", "example.com").replace("Open", "Open\"");
        let outcome = folder.import(fixed, "--rejects bad").exits(0);
        assert!(!outcome.stdout.contains("Ignored") && rejected().is_empty());
        assert_accounts(
            &folder.accounts(),
            json!([{}, {"number": 2, "last_name": "Rä;y"}, {"number": 3, "last_name": "Open"}]),
        );
    }
}

#[tokio::test]
async fn update_changes_only_what_an_import_made_and_nobody_has_used() {
    let folder = Folder::new();
    folder.run_with_input("users create made@example.com --password", PASSWORD).exits(0);
    let ours = folder.accounts()[0]["password_hash"].as_str().unwrap().to_owned();
    let file = |name| {
        let rows = [("ann", BCRYPT), ("bob", BCRYPT), ("cy", &ours), ("di", BCRYPT), ("made", BCRYPT)];
        rows.map(|(user, hash)| {
            format!("{}\n", json!({"email": format!("{user}@example.com"), "password": hash, "name": name}))
        })
        .concat()
    };
    folder.import(file("Wrong"), "--assume-verified").exits(0);
    let dev = folder.dev(0);
    // Neither a wrong password nor a stranger's sign-up is a use.
    assert_eq!(
        [dev.log_in("ann@example.com", "wrong").await.0, dev.call("/auth/register", sign_up("ann"), "").await.0],
        [401, 400]
    );
    assert_eq!(
        [dev.log_in("bob@example.com", "hunter2").await.0, dev.log_in("cy@example.com", PASSWORD).await.0],
        [200, 200]
    );
    folder.run("users disable di@example.com").exits(0);

    for (options, report) in [
        ("--dry-run", "Would update 1, left alone 4"),
        ("", "Updated 1, left alone 4"),
        ("", "Updated 0, left alone 4"),
    ] {
        folder.import(file("Right"), &format!("--assume-verified --update {options}")).exits(0).says(report);
    }
    let names = [Some("Right"), Some("Wrong"), Some("Wrong"), Some("Wrong"), None];
    assert_accounts(&folder.accounts(), json!(names.map(|name| json!({"first_name": name}))));
    assert_eq!(dev.log_in("ann@example.com", "hunter2").await.0, 200);
}

#[test]
fn update_keeps_what_a_row_does_not_say_and_assumes_nothing_over_what_one_did() {
    let folder = Folder::new();
    folder
        .import(
            "email,email_verified,banned,role,phone\nann@example.com,,1,owner,555\nbob@example.com,0,0,admin,\n",
            "",
        )
        .exits(0);
    folder
        .import(
            "email,role\nann@example.com,\nbob@example.com,admin\ncy@example.com,\n",
            "--update --assume-verified --keep-admins",
        )
        .exits(0)
        .says("Imported 1,")
        .says("Updated 2,");
    let ann = json!({"email_verified": true, "is_active": false, "role": "owner", "phone": "555"});
    assert_accounts(&folder.accounts(), json!([ann, {"email_verified": false, "role": "admin"}, {}]));
}

#[test]
fn update_gives_accounts_the_ids_that_the_first_import_missed() {
    let folder = Folder::new();
    let uuid = |index| format!("0b1e7c5e-3f0a-4c53-9d55-6f1f4f6c2a{index}");
    let rows: String =
        (10..50).map(|index| format!("user{index}@example.com,user{index},{},{}\n", 50 - index, uuid(index))).collect();
    let file = format!("email,username,nr,guid\n{rows}");
    folder.import(&file, "").exits(0);
    for options in ["--dry-run --map nr=id", "--map nr=id", "--map guid=id"] {
        folder.import(&file, &format!("--update {options}")).exits(0).says(" 40, left alone 0");
    }
    let expected: Vec<_> = (10..50).map(|index| json!({"number": 50 - index, "id": uuid(index)})).collect();
    assert_accounts(&folder.accounts(), json!(expected));
    for name in ["user10", "user10@example.com", "40"] {
        assert_eq!(folder.run(&format!("users show {name} --json")).json()["id"], uuid(10));
    }
    folder.import("id,email\n7,stranger@example.com\n", "--update").exits(3).says("already has this id");
}

#[test]
fn a_rejected_django_user_takes_along_what_other_models_say_of_them() {
    let folder = Folder::new();
    let dump = json!([
        {"model": "account.emailaddress", "pk": 9, "fields": {"user": 1, "email": "ann@example.com", "verified": false, "primary": true}},
        {"model": "auth.user", "pk": 1, "fields": {"email": "", "password": "md5$x"}},
        {"model": "mfa.authenticator", "pk": 9, "fields": {"user": 1, "type": "totp", "data": {"secret": "GEZDGNBVGY3TQOJQ"}}},
    ]);
    folder.import(dump.to_string(), "--rejects bad").exits(3);
    folder.run("import bad --assume-verified --without-unknown-hashes").exits(0);
    assert_accounts(&folder.accounts(), json!([{"email": "ann@example.com", "email_verified": false}]));
    assert_eq!(folder.accounts()[0]["totp"]["seed"], "GEZDGNBVGY3TQOJQ");
}

#[test]
fn update_never_makes_one_account_of_two_users_who_share_an_address() {
    for (one, other) in [("auth0|65a", "google-oauth2|111"), ("7", "9")] {
        let folder = Folder::new();
        let file =
            |id, hash, verified| format!("id,email,password,email_verified\n{id},ann@example.com,{hash},{verified}\n");
        folder.import(file(one, BCRYPT, false), "--update").exits(0);
        let before = folder.accounts();
        folder.import(file(other, "", true), "--update").exits(3).says("already has this address");
        assert_eq!(folder.accounts(), before);
        // The same hash shows the same user, whose id was wrong.
        folder.import(file(other, BCRYPT, false), "--update").exits(0).says("Updated 1,");
    }
}

#[test]
fn an_account_that_came_in_an_export_is_updated_only_by_another_export() {
    let (old, new, file) = (Folder::new(), Folder::new(), "email,banned\nann@example.com,0\n");
    old.import(file, "").exits(0);
    old.run("users disable ann@example.com").exits(0);
    new.import(old.run("export").stdout, "").exits(0);
    new.import(file, "--update").exits(0).says("Updated 0, left alone 1");
    old.run("users set ann@example.com --first-name Ann").exits(0);
    new.import(old.run("export").stdout, "--update").exits(0).says("Updated 1,");
    assert_eq!(new.accounts(), old.accounts());
}

#[test]
fn an_app_is_on_only_where_the_source_says_so_and_a_later_file_can_say_otherwise() {
    let folder = Folder::new();
    let seeds = || folder.accounts().iter().map(|account| account["totp"].is_object()).collect::<Vec<_>>();
    let laravel = "email,password,remember_token,two_factor_confirmed_at,totp_secret\n\
                   a@example.com,,,,GEZDGNBVGY3TQOJQ\nb@example.com,,,2024-01-02,GEZDGNBVGY3TQOJQ\n";
    folder.import(laravel, "").exits(0);
    assert!(
        !folder
            .import("email,name,mfa_enabled\nb@example.com,Bob,1\n", "--update")
            .exits(0)
            .stdout
            .contains("could not be imported")
    );
    assert_eq!(seeds(), [false, true]);
    folder.import("email,mfa_enabled\nb@example.com,0\n", "--update").exits(0);
    assert_eq!(seeds(), [false, false]);
    folder
        .import("email,encrypted_password,locked_at,otp_secret\nc@example.com,,,sealed\n", "")
        .exits(0)
        .says("and is off: 1");
}

#[test]
fn update_names_the_banned_and_the_deleted_whom_it_leaves_active() {
    let folder = Folder::new();
    let file = "email,gone,out\nann@example.com,1,0\nbob@example.com,0,1\ncy@example.com,0,1\ndi@example.com,0,0\n";
    folder.import(file, "").exits(0);
    folder.run("users set bob@example.com --first-name Bob").exits(0);
    (folder.import(format!("{file}di@example.com,1,0\n"), "--update --map gone=deleted,out=disabled").exits(0))
        .says("line 2: ann@example.com is disabled or deleted")
        .says("line 3: bob@example.com is disabled or deleted")
        .says("users disable): 2");
}
