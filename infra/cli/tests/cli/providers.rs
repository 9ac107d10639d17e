//! `postern providers`. The known kinds are added without a call to them.

use serde_json::{Value, json};

use crate::process::Folder;

const GOOGLE: &str = "providers add google --kind google --client-id web.apps";

#[test]
fn a_provider_is_added_listed_replaced_and_removed_and_its_secret_is_never_shown_or_stored_plain() {
    let folder = Folder::new();
    folder
        .run_with_input(GOOGLE, "hush-hush\r\n")
        .exits(0)
        .says("http://localhost:5000/auth/providers/google/callback");
    folder.run_with_input(GOOGLE, "other").exits(1).says("--replace");
    folder
        .run_with_input(&format!("{GOOGLE} --replace --audience ios.apps --domain @Example.COM"), "hush-hush")
        .exits(0);
    let listed = folder.run("providers list --json").json();
    let shown = ["label", "client_id", "audiences", "domains"].map(|name| &listed[0][name]);
    assert_eq!(json!(shown), json!(["Google", "web.apps", ["ios.apps"], ["example.com"]]));
    assert!(listed.get(1).is_none() && !listed.to_string().contains("hush"));
    for file in std::fs::read_dir(folder.path(".postern")).unwrap() {
        assert!(!String::from_utf8_lossy(&std::fs::read(file.unwrap().path()).unwrap()).contains("hush-hush"));
    }
    folder
        .run_with_input("providers add work --kind google --client-id c --domain example.com", "s")
        .exits(1)
        .says("google has claimed");
    folder.run_with_input(&format!("{GOOGLE} --replace"), "s").exits(1).says("it has claimed example.com");
    folder
        .run_with_input("providers add gogle --kind google --client-id c --replace", "s")
        .exits(1)
        .says("no provider gogle");
    folder.run("providers remove google").exits(0);
    folder.run("providers remove google").exits(1).says("there is no provider google");
    assert_eq!(folder.run("providers list --json").json(), json!([]));
}

#[test]
fn a_provider_that_could_not_work_is_refused_with_the_reason() {
    let folder = Folder::new();
    let closed = std::net::TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap();
    for (options, secret, reason) in [
        ("Big --kind google", "s", "lower-case"),
        ("a --kind google", "\n", "no client secret"),
        ("a --kind google", "{\n}", "one line"),
        ("a --kind oidc", "s", "needs an issuer"),
        ("a --kind oidc --issuer http://id.example.invalid", "s", "loopback only"),
        ("a --kind oidc --issuer http://localhost.example.invalid", "s", "loopback only"),
        ("a --kind oidc --issuer id.example.invalid", "s", "must be a URL"),
        (&format!("a --kind oidc --issuer http://{closed}"), "s", "cannot use this issuer"),
        ("a --kind github --issuer https://git.example.invalid", "s", "the kind is oidc"),
        ("a --kind github --domain example.com", "s", "organisation's own"),
        ("a --kind microsoft --domain example.com", "s", "organisation's own"),
        ("a --kind microsoft --issuer https://login.microsoftonline.com/example.com/v2.0", "s", "must be its id"),
        ("a --kind apple", "s", "--team-id"),
        ("a --kind apple --team-id T --key-id K", "c2VjcmV0", ".p8 file"),
    ] {
        folder.run_with_input(&format!("providers add {options} --client-id c"), secret).exits(1).says(reason);
    }
    assert_eq!(folder.run("providers list --json").json(), json!([]));
}

#[test]
fn the_callback_address_is_the_running_stacks() {
    let folder = Folder::new();
    let dev = folder.dev(0);
    folder.run_with_input(GOOGLE, "s").says(&dev.url.replace("127.0.0.1", "localhost"));
}

#[tokio::test]
async fn the_demo_provider_signs_an_app_in_and_is_gone_at_a_start_without_it() {
    let folder = Folder::new();
    let dev = folder.dev_with("--port 0 --demo-provider");
    let call = async |path: &str, body: Value| dev.try_call(path, body, "").await.unwrap().1;
    let nonce = call("/auth/providers/demo/nonce", json!({})).await["data"].take();
    let query = format!("email=grace@example.com&name=Grace+Hopper&nonce={}", nonce["hashed_nonce"].as_str().unwrap());
    let id_token = call(&format!("/_dev/provider/id-token?{query}"), Value::Null).await["id_token"].take();
    let step = call("/auth/providers/demo/token", json!({"id_token": id_token, "nonce": nonce["nonce"]})).await;
    let signed_in =
        call("/auth/providers/finish", json!({"challenge": step["data"]["challenge"], "username": "grace"})).await;
    assert_eq!(signed_in["data"]["user"]["last_name"], "Hopper");
    drop(dev);
    let _dev = folder.dev(0);
    assert_eq!(folder.run("providers list --json").json(), json!([]));
}
