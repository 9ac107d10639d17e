//! Requests and settings that are wrong.

use postern::local;
use postern_functions::catalogue;
use postern_shared::Settings;
use postern_shared::flows::accounts::Role;
use postern_shared::flows::accounts::admin::Changes;
use postern_shared::services::settings::Environment;

use crate::harness::*;

#[tokio::test]
async fn a_bad_body_gets_a_4xx_that_names_the_cause() {
    let stack = Stack::start().await;
    let cases: [(&[u8], _, _); 8] = [
        (b"{\"email\":", 400, "not valid JSON"),
        (b"email=a%40example.com", 400, "not valid JSON"),
        (b"{\"email\":\"\xff\"}", 400, "not valid JSON"),
        (br#"{"email":"\ud800"}"#, 400, "not valid JSON"),
        (&[b'['; 5000], 400, "not valid JSON"),
        (b"[]", 400, "must be a JSON object"),
        (b"", 400, "The request body is empty"),
        (&[b' '; 65_537], 413, "larger than 64 KiB"),
    ];
    for path in ["/auth/register", "/auth/login", "/auth/verify-email", "/auth/resend-code", "/auth/reset-password"] {
        for (body, status, cause) in cases {
            stack
                .send(Request::new("POST", path).body(body))
                .await
                .has(status, json!({"success": false, "data": null}))
                .shows(status, cause);
        }
    }
    for wrong in [json!(7), json!(true), json!(["a"]), json!({"a": 1})] {
        stack.send(Person::fresh().signs_up_with(json!({"email": wrong}))).await.says(400, "email must be a string");
    }
    assert_eq!(stack.items("user").len() + stack.items("mail").len(), 0);
}

#[tokio::test]
async fn a_wrong_method_gets_a_405_that_names_the_right_one() {
    let stack = Stack::start().await;
    assert_eq!(
        stack.send(get("/auth/login")).await.fails(405, "method_not_allowed").header("allow"),
        Some("POST, OPTIONS")
    );
    assert_eq!(stack.send(delete("/auth/me")).await.is(405).header("allow"), Some("GET, HEAD, PATCH, OPTIONS"));
    assert_eq!(stack.send(Request::new("HEAD", "/health")).await.is(200).text, "");
}

#[tokio::test]
async fn a_name_that_outgrows_a_key_when_normalised_names_nobody() {
    let stack = Stack::start().await;
    let (boss, tokens) = stack.member().await;
    stack.set(&boss, Changes { role: Some(Role::Admin), ..Changes::default() }).await;
    // Four bytes each, and twelve in NFC.
    let name = "\u{1d160}".repeat(254);
    stack
        .post("/auth/login", json!({"email_or_username": name, "password": PASSWORD}))
        .await
        .fails(401, "invalid_credentials");
    let query: String = url::form_urlencoded::byte_serialize(name.as_bytes()).collect();
    stack
        .send(get(&format!("/admin/users?username={query}")).bearer(&tokens.access))
        .await
        .has(200, json!({"data": {"users": []}}));

    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, format!("email,username\nlong@example.com,{name}\nshort@example.com,short\n")).unwrap();
    let summary = postern::import::import(&stack.operator(), file.path(), &Default::default()).await.unwrap();
    assert_eq!((summary.created, summary.rejected), (1, 1));
}

#[tokio::test]
async fn no_route_of_any_api_breaks_on_junk() {
    let fields = [
        "email",
        "new_email",
        "email_or_username",
        "username",
        "password",
        "token",
        "code",
        "challenge",
        "credential",
        "refresh",
        "refresh_token",
        "refreshToken",
        "first_name",
        "avatar",
        "date_of_birth",
        "role",
        "profile",
        "id_token",
        "nonce",
        "proof",
        "return_to",
    ];
    for surface in catalogue::route_sets() {
        let contract = if surface.api.is_contract { surface.api.name } else { "" };
        let stack = Stack::with(&[("COMPAT", contract), ("EMAIL_CODE_LOGIN", "true"), ("RATE_LIMITS", "off")]).await;
        let (ann, _) = stack.member().await;
        for route in surface.routes {
            let tokens = stack.log_in(&ann).await;
            for junk in
                [json!(null), json!(-1.5e300), json!("\0\u{202e}'\"<"), json!("ß".repeat(1500)), json!({"": []})]
            {
                let body: Value = fields.iter().map(|field| (*field, junk.clone())).collect();
                let path = route.endpoint.path.replace(['{', '}'], "%00");
                let reply = stack
                    .send(Request::new(route.endpoint.method, &path).bearer(&tokens.access).body(body.to_string()))
                    .await;
                assert!(reply.status < 500, "{path} with {junk}: {}", reply.text);
                let is_html = matches!(surface.api.name, "pages" | "console");
                assert!(reply.json.is_object() || is_html, "{path}: {}", reply.text);
            }
        }
    }
}

fn complaint(variables: Variables) -> String {
    let env = local::environment(variables.iter().copied().collect(), "http://127.0.0.1:1", ROOT_SECRET);
    Settings::from_env(&env).and_then(|settings| catalogue::check(&settings)).unwrap_err().to_string()
}

#[test]
fn a_bad_setting_stops_the_start_and_is_named() {
    let cases = [
        ("COMPAT", "rails"),
        ("PUBLIC_URL", "example.com"),
        ("CORS_ORIGINS", "https://example.com/app"),
        ("HIDE_ACCOUNTS", "maybe"),
        ("REQUIRED_FIELDS", "email,age"),
        ("RATE_LIMITS", "login=lots"),
        ("RATE_LIMITS", "lgoin=5/hour"),
        ("ARGON2_MEMORY_KIB", "4096"),
        ("PASSWORD_MIN_LENGTH", "4"),
        ("SESSION_LIFETIME", "31d"),
        ("JWT_SECRET_KEY", "short"),
        ("JWT_SECRET_KEY", "arn:aws:secretsmanager:us-east-1:123456789012:secret:jwt-AbCdEf"),
        ("JWT_SECRET_KEY", "arn:aws:ssm:us-east-1:123456789012:parameter/postern/jwt"),
        ("ACCENT_COLOR", "red;}"),
        ("PASSKEY_ORIGINS", "android:apk-key-hash:E3:B0:C4:42"),
        ("MAIL_USERNAME", "ann"),
        ("APP_NAME", "two\nlines"),
    ];
    for (name, value) in cases {
        assert!(complaint(&[(name, value)]).starts_with(&format!("{name}: ")), "{name}={value}");
    }
    assert!(complaint(&[("HIDE_ACCOUNTS", "true"), ("COMPAT", "flask")]).starts_with("HIDE_ACCOUNTS: "));
    assert!(complaint(&[("REFRESH_COOKIE", "true"), ("CORS_ORIGINS", "*")]).starts_with("CORS_ORIGINS: "));
    assert!(
        Settings::from_env(&Environment::default()).unwrap_err().to_string().contains("ROOT_SECRET_ARN: must be set")
    );
}
