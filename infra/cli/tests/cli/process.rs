//! Running `postern` in a scratch folder.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, channel};
use std::time::Duration;

use aws_smithy_runtime_api::client::http::{HttpConnector, SharedHttpConnector};
use aws_smithy_runtime_api::client::orchestrator::HttpRequest;
use aws_smithy_types::byte_stream::ByteStream;
use serde_json::{Value, json};
use tempfile::TempDir;

pub const PASSWORD: &str = "MySecurePass456";

/// A working directory, in which the data folder is the default one.
pub struct Folder(TempDir);

pub struct Outcome {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(
            self.stdout.contains(text) || self.stderr.contains(text),
            "no {text:?} in\n{}{}",
            self.stdout,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn json(self) -> Value {
        serde_json::from_str(&self.exits(0).stdout).unwrap()
    }
}

impl Folder {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_postern"));
        command.current_dir(self.0.path()).env_clear().args(arguments.split_whitespace());
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, arguments: &str) -> Outcome {
        self.run_with_input(arguments, "")
    }

    pub fn run_with_input(&self, arguments: &str, input: &str) -> Outcome {
        let mut child = self.command(arguments).spawn().unwrap();
        // A command that refuses its arguments has gone without reading.
        let _ = child.stdin.take().unwrap().write_all(input.as_bytes());
        let output = child.wait_with_output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Outcome { status: output.status.code().unwrap(), stdout: text(output.stdout), stderr: text(output.stderr) }
    }

    pub fn import(&self, file: impl AsRef<[u8]>, options: &str) -> Outcome {
        std::fs::write(self.path("users.txt"), file).unwrap();
        self.run(&format!("import users.txt {options}"))
    }

    /// Every account as exported, in order of address.
    pub fn accounts(&self) -> Vec<Value> {
        let mut accounts: Vec<Value> =
            self.run("export").exits(0).stdout.lines().map(|line| line.parse().unwrap()).collect();
        accounts.sort_by_key(|account| account["email"].to_string());
        accounts
    }

    pub fn dev(&self, port: u16) -> Dev {
        self.dev_with(&format!("--port {port}"))
    }

    pub fn dev_with(&self, options: &str) -> Dev {
        let mut process =
            self.command(&format!("dev --no-rate-limits {options}")).stderr(Stdio::null()).spawn().unwrap();
        let (lines, console) = channel();
        let output = BufReader::new(process.stdout.take().unwrap());
        std::thread::spawn(move || output.lines().map_while(Result::ok).try_for_each(|line| lines.send(line)));
        let client = SharedHttpConnector::new(postern_shared::services::aws::plain_https());
        let mut dev = Dev { process, console, url: String::new(), client };
        dev.url = dev.prints("Postern is listening on ");
        dev
    }
}

/// A running `postern dev`, which gets SIGKILL when this is dropped.
pub struct Dev {
    process: Child,
    console: Receiver<String>,
    pub url: String,
    client: SharedHttpConnector,
}

impl Dev {
    /// The rest of the next line on the console that starts so.
    pub fn prints(&self, start: &str) -> String {
        let mut lines = std::iter::repeat_with(|| self.console.recv_timeout(Duration::from_secs(60)).expect(start));
        lines.find_map(|line| line.strip_prefix(start).map(str::to_owned)).unwrap()
    }

    /// Calls the stack's database directly, to store what no release would.
    pub async fn call_database(&self, folder: &Folder, operation: &str, body: Value) {
        let variables: Value = std::fs::read_to_string(folder.path(".postern/sam-env.json")).unwrap().parse().unwrap();
        let request = http::Request::post(variables["Parameters"]["AWS_ENDPOINT_URL_DYNAMODB"].as_str().unwrap())
        .header("x-amz-target", format!("DynamoDB_20120810.{operation}"))
        .header("content-type", "application/x-amz-json-1.0")
        .header("authorization", "AWS4-HMAC-SHA256 Credential=local/20300101/us-east-1/dynamodb/aws4_request, SignedHeaders=host, Signature=0")
        .header("x-amz-date", "20300101T000000Z")
        .body(body.to_string().into());
        let reply = self.client.call(HttpRequest::try_from(request.unwrap()).unwrap()).await.unwrap();
        assert!(reply.status().is_success(), "{reply:?}");
    }

    pub fn kill(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).unwrap();
    }

    /// A GET if the body is null. `None` if there is no answer.
    pub fn try_call(&self, path: &str, body: Value, token: &str) -> impl Future<Output = Option<(u16, Value)>> + use<> {
        let request = http::Request::builder()
            .method(if body.is_null() { "GET" } else { "POST" })
            .uri(format!("{}{path}", self.url));
        let request = request.header("authorization", format!("Bearer {token}")).body(body.to_string().into()).unwrap();
        let reply = self.client.call(HttpRequest::try_from(request).unwrap());
        async {
            let reply = reply.await.ok()?;
            let status = reply.status().as_u16();
            Some((
                status,
                serde_json::from_slice(&ByteStream::new(reply.into_body()).collect().await.ok()?.to_vec()).unwrap(),
            ))
        }
    }

    pub async fn call(&self, path: &str, body: Value, token: &str) -> (u16, Value) {
        self.try_call(path, body, token).await.unwrap()
    }

    /// The status of a login that must ask for a second factor, and gets this code.
    pub async fn log_in_with_code(&self, name: &str, password: &str, code: &str) -> u16 {
        let challenge = &self.log_in(name, password).await.1["data"]["challenge"];
        self.call("/auth/second-factor", json!({"challenge": challenge, "code": code}), "").await.0
    }

    pub async fn log_in(&self, name: &str, password: &str) -> (u16, Value) {
        self.call("/auth/login", json!({"email_or_username": name, "password": password}), "").await
    }
}

impl Drop for Dev {
    fn drop(&mut self) {
        self.kill();
    }
}

/// What an authenticator app with this key shows now.
pub fn app_code(key: &[u8]) -> String {
    totp_rs::Builder::new().with_secret(key.to_vec()).build_noncompliant().generate_current().to_string()
}

pub fn sign_up(name: &str) -> Value {
    json!({"first_name": "Jane", "last_name": "Smith", "username": name, "email": format!("{name}@example.com"), "password": PASSWORD})
}

/// The fields that `expected` names, taken from each account.
#[track_caller]
pub fn assert_accounts(accounts: &[Value], expected: Value) {
    let expected = expected.as_array().unwrap();
    let picked = |(account, wanted): (&Value, &Value)| {
        wanted.as_object().unwrap().keys().map(|name| (name.clone(), account[name].clone())).collect()
    };
    assert_eq!(accounts.len(), expected.len(), "{accounts:#?}");
    assert_eq!(&accounts.iter().zip(expected).map(picked).collect::<Vec<Value>>(), expected);
}
