use futures_util::{StreamExt, stream};
use serde_json::{Value, json};

use crate::process::{Folder, PASSWORD, sign_up};

#[tokio::test]
async fn the_code_is_on_the_console_and_a_restart_keeps_users_and_tokens() {
    let folder = Folder::new();
    let dev = folder.dev(0);
    assert_eq!(dev.prints("  Token issuer   "), dev.url);
    assert_eq!(dev.call("/auth/register", sign_up("jane"), "").await.0, 201);
    dev.prints("=== EMAIL VERIFICATION CODE ===");
    assert_eq!(dev.prints("To: "), "jane@example.com");
    let (_, verified) =
        dev.call("/auth/verify-email", json!({"email": "jane@example.com", "code": dev.prints("Code: ")}), "").await;
    let port = dev.url.rsplit(':').next().unwrap().parse().unwrap();
    folder.run(&format!("dev --port {port} --data other")).exits(1).says("choose another with --port");
    folder.run("dev --port 0").exits(1).says("another postern is using");
    drop(dev);

    let dev = folder.dev(port);
    assert_eq!(dev.call("/auth/me", Value::Null, verified["data"]["access_token"].as_str().unwrap()).await.0, 200);
    assert_eq!(dev.call("/auth/refresh-token", verified["data"].clone(), "").await.0, 200);
    assert_eq!(dev.log_in("jane", PASSWORD).await.0, 200);
}

#[tokio::test]
async fn a_kill_during_sign_ups_loses_no_acknowledged_account_or_its_mail() {
    let (folder, mut acknowledged) = (Folder::new(), Vec::new());
    for round in 0..3 {
        let mut dev = folder.dev(0);
        let names = (0..60).map(|index| format!("user_{round}_{index}"));
        let calls: Vec<_> = names.map(|name| (dev.try_call("/auth/register", sign_up(&name), ""), name)).collect();
        let mut replies = stream::iter(calls)
            .map(async |(call, name)| call.await.map(|(status, _)| (status, name)))
            .buffer_unordered(8)
            .enumerate();
        let mut unanswered = 0;
        while let Some((index, reply)) = replies.next().await {
            if index == 10 + 7 * round {
                dev.kill();
            }
            unanswered += usize::from(reply.is_none());
            acknowledged.extend(reply.inspect(|(status, _)| assert_eq!(*status, 201)).map(|(_, name)| name));
        }
        assert!(unanswered > 0, "the kill came too late to prove anything");
    }
    let dev = folder.dev(0);
    for name in acknowledged {
        let email = format!("{name}@example.com");
        let (_, mails) = dev.call(&format!("/_dev/mail?to={email}"), Value::Null, "").await;
        assert_eq!(
            dev.call("/auth/verify-email", json!({"email": email, "code": mails[0]["code"]}), "").await.0,
            200,
            "{name}"
        );
    }
}

#[test]
fn a_bad_setting_stops_it_with_the_variables_name() {
    Folder::new()
        .run("dev --port 0 --compat rails")
        .exits(1)
        .says("COMPAT: \"rails\" is not one of simplejwt, camel, flask, knox");
}

#[test]
fn the_first_signing_key_is_made_before_any_request() {
    let folder = Folder::new();
    drop(folder.dev(0));
    let engine = dynoxide::Database::new(folder.path(".postern/dynamodb.sqlite").to_str().unwrap()).unwrap();
    let items = json!(engine.scan(serde_json::from_value(json!({"TableName": "postern-accounts"})).unwrap()).unwrap());
    assert_eq!(items["Items"][0]["pk"]["S"], "keys#signing");
}

#[tokio::test]
async fn events_are_shown_on_request() {
    let folder = Folder::new();
    let dev = folder.dev_with("--port 0 --events");
    assert_eq!(dev.call("/auth/register", sign_up("jane"), "").await.0, 201);
    assert!(dev.prints("Event: ").starts_with("user.created for "));
    let event = dev.call("/_dev/events.json", json!(null), "").await.1[0].take();
    assert_eq!([&event["type"], &event["to"], &event["data"]["username"]], ["user.created", "bus", "jane"]);
}

#[test]
fn a_command_queues_the_events_that_the_stack_is_set_up_for() {
    let folder = Folder::new();
    folder.run("users create early@example.com").exits(0);
    drop(folder.dev_with("--port 0 --events"));
    folder.run("users set early@example.com --groups staff").exits(0);
    let [event] = &folder.run("events list --json").json().as_array().unwrap().clone()[..] else { panic!("not one") };
    assert_eq!([&event["type"], &event["state"], &event["data"]["changed"][0]], ["user.updated", "waiting", "groups"]);
    folder.run("events resend").exits(0).says("Queued 1 events");
    folder.run("events list").exits(0).says(event["id"].as_str().unwrap()).says("early@example.com");
    assert!(folder.dev_with("--port 0 --events").prints("Event: ").starts_with("user.updated"));
}

#[test]
fn an_import_sends_events_only_when_asked() {
    let folder = Folder::new();
    folder.import("email\nann@example.com\n", "--events").exits(1).says("needs a receiver");
    drop(folder.dev_with("--port 0 --events"));
    folder.import("email\nann@example.com\n", "").exits(0);
    folder.import("email,first_name\nann@example.com,Ann\n", "--update").exits(0);
    assert_eq!(folder.run("events list --json").json(), json!([]));

    folder.import("email,first_name\nann@example.com,Anna\nbob@example.com,Bob\n", "--update --events").exits(0);
    let events = folder.run("events list --json").json();
    let mut told =
        Vec::from_iter(events.as_array().unwrap().iter().map(|e| format!("{} {}", e["type"], e["data"]["first_name"])));
    told.sort();
    assert_eq!(told, [r#""user.created" "Bob""#, r#""user.updated" "Anna""#]);
}

#[tokio::test]
async fn an_invitation_from_the_command_line_leads_to_the_running_stack() {
    let folder = Folder::new();
    let dev = folder.dev(0);
    folder.run("users invite ann@example.com --role owner").exits(0).says("Invited ann@example.com");
    let link = dev.prints("Link: ");
    assert!(link.starts_with(&dev.url.replace("127.0.0.1", "localhost")), "{link}");
    let accepts = json!({"token": link.split_once("token=").unwrap().1, "new_password": PASSWORD});
    assert_eq!(dev.call("/auth/reset-password", accepts, "").await.0, 200);
    assert_eq!(dev.log_in("ann@example.com", PASSWORD).await.1["data"]["user"]["role"], "owner");
    folder.run("users send-reset ann@example.com").exits(0);
    assert_eq!(dev.prints("Subject: "), "Postern: Reset your password");
}
