//! `postern clients`

use serde_json::json;

use crate::process::Folder;

#[test]
fn a_client_is_added_changed_and_removed_and_its_secret_is_shown_once() {
    let folder = Folder::new();
    let added = folder.run("clients add Shop --redirect-uri https://shop.example.com/cb --json").json();
    assert_eq!(
        json!([added["grants"], added["scopes"][0], added["pkce"]]),
        json!([["authorization_code", "refresh_token"], "openid", true])
    );
    let (id, secret) = (added["client_id"].as_str().unwrap(), added["client_secret"].as_str().unwrap());
    folder.run("clients add shop --grant client_credentials").exits(1).says("already");
    let changed = folder.run(&format!("clients set {id} --first-party --scope openid,orders --json")).json();
    assert_eq!(
        json!([changed["first_party"], changed["scopes"], changed["redirect_uris"]]),
        json!([true, ["openid", "orders"], added["redirect_uris"]])
    );
    assert_ne!(folder.run("clients rotate-secret shop --json").json()["client_secret"].as_str().unwrap(), secret);
    assert!(!folder.run("clients list --json").says(id).stdout.contains("secret"));
    assert!(
        !folder
            .run("clients add App --public --redirect-uri com.example.app:/cb")
            .says("client_id")
            .stdout
            .contains("client_secret")
    );
    folder.run("clients rotate-secret App").exits(1).says("no secret");
    folder.run("clients remove Shop").exits(0);
    folder.run("clients remove Shop").exits(1).says("there is no client Shop");
}

#[test]
fn a_client_that_would_be_unsafe_or_useless_is_refused_with_the_reason() {
    let folder = Folder::new();
    for (options, reason) in [
        ("", "needs a redirect URI"),
        ("--redirect-uri http://shop.example.com/cb", "loopback only"),
        ("--redirect-uri https://*.example.com/cb", "wildcard"),
        ("--redirect-uri https://example.com/cb#x", "no fragment"),
        ("--redirect-uri /cb", "absolute"),
        ("--redirect-uri localhost:3000/cb", "http://"),
        ("--redirect-uri javascript:alert(1)", "scheme"),
        ("--public --grant client_credentials", "no secret"),
        ("--grant refresh_token", "needs one of the grants"),
        ("--grant device_code --scope postern:admin", "only for client_credentials"),
        ("--grant client_credentials --scope größe", "ASCII"),
    ] {
        folder.run(&format!("clients add Shop {options}")).exits(1).says(reason);
    }
    assert_eq!(folder.run("clients list --json").json(), json!([]));
}
