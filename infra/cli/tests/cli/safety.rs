//! The account safety rules, where the CLI is the interface.

use serde_json::json;

use crate::import_sources::BCRYPT;
use crate::process::{Folder, assert_accounts, sign_up};

fn two_users() -> String {
    format!("email,password_hash,email_verified\nann@example.com,{BCRYPT},true\nbob@example.com,{BCRYPT},true\n")
}

#[tokio::test]
async fn no_import_brings_back_an_account_that_its_owner_has_deleted() {
    let folder = Folder::new();
    folder.import(two_users(), "").exits(0);
    folder.run("users set ann@example.com --email renamed@example.com").exits(0);
    let dev = folder.dev(0);
    let token = dev.log_in("renamed@example.com", "hunter2").await.1["data"]["access_token"].take();
    assert_eq!(dev.call("/auth/delete-account", json!({"password": "hunter2"}), token.as_str().unwrap()).await.0, 200);

    // An admin's later deletion at that email does not change that.
    folder.run("users invite ann@example.com").exits(0);
    folder.run("users delete ann@example.com --yes").exits(0);
    for options in ["--update", ""] {
        folder.import(two_users(), options).exits(0).says("Imported 0,").says("ann@example.com has been deleted here");
        assert_accounts(&folder.accounts(), json!([{"email": "bob@example.com"}]));
    }
    folder.import(two_users(), "--restore-deleted").exits(0).says("Imported 1,");
}

#[test]
fn only_a_plain_import_brings_back_an_account_that_an_operator_has_deleted() {
    let folder = Folder::new();
    folder.import(two_users(), "").exits(0);
    folder.run("users delete ann@example.com --yes").exits(0);
    folder.import(two_users(), "--update").exits(0).says("Imported 0,");
    folder.import(two_users(), "").exits(0).says("Imported 1,");
}

#[test]
fn an_update_can_be_told_to_create_nobody() {
    let folder = Folder::new();
    folder.run("users create cy@example.com").exits(0);
    folder.import(two_users(), "--update --no-create").exits(0).says("Not here, and so left out (--no-create): 2");
    assert_eq!(folder.accounts().len(), 1);
}

#[tokio::test]
async fn a_metadata_key_that_serde_json_gives_a_meaning_is_listed_exported_and_imported() {
    const KEY: &str = "$serde_json::private::RawValue";
    let (folder, other) = (Folder::new(), Folder::new());
    let mut form = sign_up("ann");
    form["user_metadata"] = json!({"gone": null, KEY: "not JSON"});
    let dev = folder.dev(0);
    assert_eq!(dev.call("/auth/register", form, "").await.0, 201);

    folder.run("users list --json").exits(0).says(KEY);
    other.import(folder.run("export").exits(0).stdout, "").exits(0);
    other.run("users show ann@example.com").exits(0).says(&json!({KEY: "not JSON"}).to_string());
}

#[tokio::test]
async fn making_an_unverified_account_an_admin_gives_a_warning() {
    let folder = Folder::new();
    let dev = folder.dev(0);
    assert_eq!(dev.call("/auth/register", sign_up("cto"), "").await.0, 201);
    folder.run("users set cto@example.com --role admin").exits(0).says("cannot act as an admin yet");
}

#[test]
fn metadata_that_is_nested_as_deep_as_a_parser_goes_stops_no_list() {
    let (folder, deep) = (Folder::new(), format!(r#""{{""a"":{}{}}}""#, "[".repeat(126), "]".repeat(126)));
    folder.import(format!("email,user_metadata\nann@example.com,{deep}\nbob@example.com,\n"), "").exits(0);
    folder.run("users list --json").exits(0).says("ann@example.com").says("bob@example.com");
}

#[tokio::test]
async fn a_damaged_record_is_named_and_stops_neither_a_list_nor_an_export() {
    let folder = Folder::new();
    folder.import(two_users(), "").exits(0);
    folder.run("export --output backup").exits(0);
    let (dev, key) = (folder.dev(0), format!("user#{}", folder.accounts()[0]["id"].as_str().unwrap()));
    let damage = json!({
        "TableName": "postern-accounts", "Key": {"pk": {"S": key}, "sk": {"S": "-"}}, "UpdateExpression": "REMOVE email",
    });
    dev.call_database(&folder, "UpdateItem", damage).await;

    for command in ["users list", "users list --json", "export"] {
        folder.run(command).exits(1).says("bob@example.com").says(&format!("{key}: skipped"));
    }
    folder.run("export --output backup").exits(1).says("backup.incomplete");
    let lines = |name| std::fs::read_to_string(folder.path(name)).unwrap().lines().count();
    assert_eq!([lines("backup"), lines("backup.incomplete")], [2, 1]);
}
