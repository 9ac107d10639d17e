use serde_json::{Value, json};

use crate::process::{Folder, PASSWORD, assert_accounts, sign_up};

#[tokio::test]
async fn an_operator_makes_the_first_admin_and_runs_accounts_while_dev_runs() {
    let folder = Folder::new();
    let dev = folder.dev(0);
    let create = "users create Root@Example.com --username root --role admin --password --json";
    folder.run_with_input(create, "short\n").exits(1).says("at least 8 characters");
    let id = folder.run_with_input(create, &format!("{PASSWORD}\n")).json()["id"].as_str().unwrap().to_owned();
    folder.run("users create root@example.com").exits(1).says("Email already registered");
    for name in ["ROOT@example.com", "Root", &id, "2147483647"] {
        assert_eq!(folder.run(&format!("users show {name} --json")).json()["id"], id);
    }
    let log_in = async || dev.log_in("root", PASSWORD).await.1["data"]["access_token"].as_str().unwrap().to_owned();
    let list = async |token: &str| dev.call("/admin/users", Value::Null, token).await.0;
    let token = log_in().await;
    assert_eq!(list(&token).await, 200);
    folder
        .run("users set root --role owner --first-name Ro")
        .exits(0)
        .says("first_name")
        .says("\"detail\":\"role=owner profile\"");
    assert_eq!(list(&token).await, 403);
    folder.run("users logout root").exits(0);
    assert_eq!(list(&token).await, 401);

    folder.run("users disable root").exits(0).says("Disabled root@example.com");
    assert_eq!(dev.log_in("root", PASSWORD).await.1["code"], "account_deactivated");
    dev.call("/auth/register", sign_up("jane"), "").await;
    let table = folder.run("users list").exits(0).stdout;
    assert_eq!(
        table.lines().map(|line| line.split_whitespace().nth(4).unwrap()).collect::<Vec<_>>(),
        ["STATE", "disabled", "unverified"]
    );
    folder.run("users enable root").exits(0);
    log_in().await;

    folder.run("users delete jane").exits(1).says("--yes");
    folder.run("users delete jane --yes").exits(0);
    folder.run("users show jane").exits(1).says("there is no user jane");
    assert_accounts(folder.run("users list --json").json().as_array().unwrap(), json!([{"id": id}]));
}

#[test]
fn a_mistyped_folder_is_not_created() {
    let folder = Folder::new();
    folder.run("users list --data typo").exits(1).says("there is no local stack in typo");
    assert!(!folder.path("typo").exists());
    folder.run("completions zsh").exits(0).says("remove-totp");
}

#[tokio::test]
async fn an_export_is_private_and_gives_the_same_accounts_in_an_empty_stack() {
    let (old, new) = (Folder::new(), Folder::new());
    let dev = old.dev(0);
    old.run_with_input("users create root@example.com --role admin --password", PASSWORD).exits(0);
    dev.call("/auth/register", sign_up("pending"), "").await;
    let token = dev.log_in("root@example.com", PASSWORD).await.1["data"]["access_token"].as_str().unwrap().to_owned();
    let (_, enrolment) = dev.call("/auth/totp/enroll", json!({"password": PASSWORD}), &token).await;
    let app = totp_rs::Totp::from_url(enrolment["data"]["otpauth_uri"].as_str().unwrap()).unwrap();
    let (_, confirmed) =
        dev.call("/auth/totp/confirm", json!({"code": app.generate_current().to_string()}), &token).await;

    std::fs::write(old.path("all.jsonl"), "an older export, which anyone may read").unwrap();
    old.run("export --output all.jsonl").exits(0).says("Exported 2 accounts");
    #[cfg(unix)]
    assert_eq!(std::os::unix::fs::MetadataExt::mode(&old.path("all.jsonl").metadata().unwrap()) & 0o777, 0o600);
    new.import(std::fs::read(old.path("all.jsonl")).unwrap(), "--keep-admins").exits(0).says("Format: Postern");
    assert_eq!(new.accounts(), old.accounts());

    let moved = new.dev(0);
    let (_, refused) = moved.log_in("root@example.com", PASSWORD).await;
    let answer = json!({"challenge": refused["data"]["challenge"], "code": confirmed["data"]["recovery_codes"][0]});
    assert_eq!(moved.call("/auth/second-factor", answer, "").await.0, 200);
    new.run("users set root@example.com --remove-totp").exits(0);
    assert_eq!(moved.log_in("root@example.com", PASSWORD).await.0, 200);
}

#[test]
fn a_name_that_fits_two_users_is_refused_until_a_prefix_says_which() {
    let folder = Folder::new();
    let rows = "id,email,username\n101,ann@example.com,ann\n102,mal@example.com,101\n103,eve@example.com,ann@example.com\n104,own@example.com,104\n";
    folder.import(rows, "").exits(0);
    let refused = folder.run("users set 101 --role admin").exits(1);
    refused.says("id:101 for ann@example.com, or username:101 for mal@example.com");
    folder.run("users delete ann@example.com --yes").exits(1).says("more than one user");
    assert!(folder.accounts().iter().map(|account| &account["role"]).eq(&vec![json!("customer"); 4]));

    let names = [
        ("id:101", 101),
        ("username:101", 102),
        ("email:ann@example.com", 101),
        ("username:ann@example.com", 103),
        ("104", 104),
    ];
    for (name, number) in names {
        assert_eq!(folder.run(&format!("users show {name} --json")).json()["number"], number, "{name}");
    }
    folder.run("users show username:102").exits(1).says("there is no user username:102");
}

#[test]
fn nothing_printed_can_drive_the_terminal() {
    const HOSTILE: &str = "\u{1b}]0;x\u{7}\u{9b}2J\u{202e}y";
    let folder = Folder::new();
    let dump = json!([
        {"model": "auth.user", "pk": 1, "fields": {"email": "ann@example.com", "password": "!", "first_name": HOSTILE}},
        {"model": HOSTILE, "pk": 1, "fields": {}},
    ]);
    let outcomes = [
        folder.import(dump.to_string(), "").exits(0),
        folder.run(&format!("users show {HOSTILE}")).exits(1).says("there is no user"),
        folder.run(&format!("users create {HOSTILE}")).exits(2).says("invalid value"),
        folder.run(&format!("import {HOSTILE}")).exits(1),
        folder.run("users show 1").exits(0),
        folder.run("users list --json").exits(0),
        folder.run("export").exits(0),
    ];
    for outcome in outcomes {
        let printed = outcome.stdout + &outcome.stderr;
        assert!(!printed.contains(['\u{1b}', '\u{7}', '\u{9b}', '\u{202e}']), "{printed:?}");
    }
    assert!(folder.accounts()[0]["first_name"].as_str().unwrap().ends_with("\u{202e}y"));
}

#[cfg(unix)]
#[test]
fn an_export_follows_a_link_and_the_data_folder_does_not() {
    let folder = Folder::new();
    folder.import("email\nann@example.com\n", "").exits(0);
    for (target, link) in [("notes", ".postern/functions.env"), ("backup", "latest")] {
        std::fs::write(folder.path(target), "mine").unwrap();
        let _ = std::fs::remove_file(folder.path(link));
        std::os::unix::fs::symlink(folder.path(target), folder.path(link)).unwrap();
    }
    let _dev = folder.dev(0);
    folder.run("export --output latest").exits(0);
    let read = |name| std::fs::read_to_string(folder.path(name)).unwrap();
    assert!(read("backup").contains("ann@example.com") && read(".postern/functions.env").contains("ACCOUNTS_TABLE"));
    assert_eq!(read("notes"), "mine");
}

#[test]
fn a_closed_standard_error_does_not_change_the_exit_status() {
    let folder = Folder::new();
    folder.import("email\nann@example.com\n", "").exits(0);
    for (arguments, status) in [("users nonsense", 2), ("users show nobody", 1), ("export --output all.jsonl", 0)] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        assert_eq!(folder.command(arguments).stderr(writer).output().unwrap().status.code(), Some(status));
    }
}

#[test]
fn groups_and_metadata_are_set_and_survive_an_export() {
    let folder = Folder::new();
    folder.run(r#"users create ann@example.com --groups staff --app-metadata {"plan":"pro"}"#).exits(0);
    folder.run(r#"users set ann@example.com --groups a,b --app-metadata {"seats":3}"#).exits(0);
    folder.run("users set ann@example.com --app-metadata [1]").exits(2).says("must be a JSON object");
    folder.run("users set ann@example.com --groups a;b").exits(2).says("not a valid group name");

    let other = Folder::new();
    other.import(folder.run("export").exits(0).stdout, "").exits(0);
    let user = other.run("users show ann@example.com --json").json();
    assert_eq!([&user["groups"], &user["app_metadata"]], [&json!(["a", "b"]), &json!({"plan": "pro", "seats": 3})]);
    assert_eq!(other.run("users set ann@example.com --groups= --json").json()["groups"], json!([]));
}

#[test]
fn someone_who_is_invited_still_is_after_an_export() {
    let (folder, other) = (Folder::new(), Folder::new());
    folder.run("users create boss@example.com").exits(0);
    folder.run("users invite ann@example.com").exits(0);
    other.import(folder.run("export").exits(0).stdout, "").exits(0);
    assert_eq!(other.run("users invite ann@example.com --json").json()["email_state"], "invited");
    other.run("users disable ann@example.com").exits(0);
    other.run("users invite ann@example.com").exits(1).says("deactivated");
}

#[tokio::test]
async fn what_an_operator_does_joins_the_users_history() {
    let folder = Folder::new();
    let dev = folder.dev(0);
    let id = folder.run_with_input("users create ann@example.com --password --json", PASSWORD).json()["id"].take();
    assert_eq!(folder.run("users show ann@example.com --json").json()["last_sign_in_at"], Value::Null);
    dev.log_in("ann@example.com", PASSWORD).await;
    assert!(folder.command("users disable ann@example.com").env("USER", "sam").output().unwrap().status.success());
    let expected = json!([
        {"event": "user_updated", "detail": "is_active=false", "actor": {"operator": "sam"}, "times": 1},
        {"event": "logged_in", "actor": null, "ip": "127.0.0.1"},
    ]);
    assert_accounts(folder.run("users history ann@example.com --limit 2 --json").json().as_array().unwrap(), expected);
    folder.run("users show ann@example.com").says("last_sign_in_at");

    folder.run("users delete ann@example.com --yes").exits(0);
    folder.run("users history ann@example.com").exits(1).says("there is no user");
    let table = folder.run(&format!("users history {}", id.as_str().unwrap())).exits(0).says("Account deleted").stdout;
    assert_eq!(table.lines().count(), 2);
}

#[test]
fn a_search_of_a_new_stack_needs_no_reindex_and_says_when_there_are_more() {
    let folder = Folder::new();
    let rows = String::from_iter((0..150).map(|index| format!("user{index}@example.com\n")));
    folder.import(format!("email\n{rows}"), "").exits(0);
    let all = folder.run("users search USER1 --json");
    assert_eq!((all.stderr.clone(), all.json().as_array().unwrap().len()), (String::new(), 61));
    let some = folder.run("users search user --limit 120").exits(0).says("These are the first 120");
    assert_eq!(some.stdout.lines().count(), 121);
}

#[test]
fn a_list_of_several_pages_is_in_order_of_id_and_its_columns_line_up() {
    let folder = Folder::new();
    let rows = String::from_iter(
        (1..=250).map(|id| format!("{id},u{id}@example.com,{}\n", if id == 7 { "山田" } else { "" })),
    );
    folder.import(format!("id,email,username\n{rows}"), "").exits(0);
    let printed = folder.run("users list --json").exits(0).stdout;
    let users: Vec<Value> = serde_json::from_str(&printed).unwrap();
    assert!(users.iter().map(|user| user["number"].as_u64().unwrap()).eq(1..=250));
    assert_eq!(printed, format!("{:#}\n", json!(users)));
    let table = folder.run("users list").exits(0).stdout.replace("山田", "wide");
    assert!(table.lines().skip(1).all(|line| line.find("customer") == table.find("ROLE")), "{table}");
    assert_eq!(folder.run("users list --limit 0 --json").stdout, "[]\n");
}
