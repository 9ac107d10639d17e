//! What every section of the benchmark needs: a database, the built functions, request events and timing.

use std::fs::File;
use std::net::{IpAddr, Ipv4Addr};
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;
use std::time::Instant;

use anyhow::{Context as _, Result, ensure};
use postern::local::runtime_api::Instance;
use postern::local::{self, DataDir, gateway};
use postern_shared::flows::accounts::{Email, ProfileChanges, Role, admin};
use postern_shared::flows::oauth::clients;
use postern_shared::model::GrantType;
use postern_shared::services::aws;
use postern_shared::services::passwords::NewPassword;
use postern_shared::services::settings::Environment;
use postern_shared::{App, Clock, Context};
use serde_json::{Value, json};
use tempfile::TempDir;

pub const PASSWORD: &str = "MySecurePass456";

/// Returns a `RATE_LIMITS` value with limits too high to reach. The limits stay on so that their cost is measured.
pub fn high_limits() -> String {
    let names = "register verify-email resend-code login refresh-token me logout-all console oauth forgot-password email-code email-code-verify failed-logins failed-logins-per-client mails-per-address";
    names.split(' ').map(|name| format!("{name}=100000000/hour")).collect::<Vec<_>>().join(",")
}

/// Returns a path inside Cargo's target directory.
pub fn target(path: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("CARGO_TARGET_DIR").unwrap_or("target".into())).join(path)
}

/// A local database in a temporary folder, with the settings that functions need to run against it.
pub struct Harness {
    pub env: Environment,
    pub app: Arc<App>,
    _data: DataDir,
    pub folder: TempDir,
}

impl Harness {
    pub async fn new() -> Result<Self> {
        Self::on(TempDir::new()?).await
    }

    pub async fn on(folder: TempDir) -> Result<Self> {
        let data = DataDir::open(folder.path(), 0).await?;
        let mut env = data.environment();
        env.set("RATE_LIMITS", high_limits());
        let app = local::start_app(&env, &aws::config(&env)?, Clock::system()).await?;
        Ok(Self { env, app, _data: data, folder })
    }

    pub fn setting(&self, name: &str) -> &str {
        self.env.get(name).unwrap_or_default()
    }

    pub fn operator(&self) -> Context {
        Context::internal(self.app.clone(), "bench")
    }

    pub async fn add_user(&self, email: &str) -> Result<()> {
        let cx = self.operator();
        let password = NewPassword::parse(PASSWORD, "password", &cx)?;
        admin::create(&cx, Email::parse(email)?, Role::Customer, Some(&password), &ProfileChanges::default()).await?;
        Ok(())
    }

    /// Registers an OAuth client for the client credentials grant, and returns its id and secret.
    pub async fn add_service(&self) -> Result<[String; 2]> {
        let mut client = clients::draft("Service");
        (client.grants, client.scopes) = (vec![GrantType::ClientCredentials], vec!["read".into()]);
        let secret = clients::add(&self.operator(), &client).await?.context("no secret")?;
        Ok([client.id, secret])
    }

    /// Prepares a command with a function's environment. Its logs go to one shared file, as they would go to
    /// CloudWatch.
    pub fn command(&self, program: impl Into<PathBuf>) -> Result<Command> {
        let mut command = Command::new(program.into());
        command.env_clear().envs(local::function_variables(&self.env)).env("PATH", std::env::var("PATH")?);
        command.env("NODE_NO_WARNINGS", "1");
        command.stdout(File::options().create(true).append(true).open(self.folder.path().join("log"))?);
        Ok(command)
    }

    /// Starts the built function of this name, with these extra environment variables.
    pub async fn function(&self, name: &str, variables: &[(&str, &str)]) -> Result<Instance> {
        let mut command = self.command(target(&format!("lambda/{name}/bootstrap")))?;
        command.envs(variables.iter().copied());
        Instance::start(command).await
    }
}

/// Builds an API Gateway event: a GET if the body is null, and otherwise a POST.
pub fn event(path: &str, body: Value, header: Option<(&str, &str)>) -> Result<Value> {
    event_from(Ipv4Addr::LOCALHOST.into(), path, body, header)
}

pub fn event_from(address: IpAddr, path: &str, body: Value, header: Option<(&str, &str)>) -> Result<Value> {
    let request = http::Request::builder().method(if body.is_null() { "GET" } else { "POST" }).uri(path);
    let request = header.into_iter().fold(request, |request, (name, value)| request.header(name, value));
    let (parts, ()) = request.header("content-type", "application/json").body(())?.into_parts();
    Ok(gateway::proxy_event(&parts, if body.is_null() { String::new() } else { body.to_string() }.as_bytes(), address))
}

pub fn login(email: &str) -> Result<Value> {
    event("/auth/login", json!({"email_or_username": email, "password": PASSWORD}), None)
}

pub fn refresh(tokens: &Value) -> Result<Value> {
    event("/auth/refresh-token", json!({"refresh_token": tokens["refresh_token"]}), None)
}

/// Builds an event that carries the access token from `tokens`.
pub fn signed(path: &str, body: Value, tokens: &Value) -> Result<Value> {
    event(
        path,
        body,
        Some(("authorization", &format!("Bearer {}", tokens["access_token"].as_str().context("no token")?))),
    )
}

pub fn client_credentials([id, secret]: &[String; 2]) -> Result<Value> {
    let request = http::Request::post("/oauth2/token").header("content-type", "application/x-www-form-urlencoded");
    let form = format!("grant_type=client_credentials&scope=read&client_id={id}&client_secret={secret}");
    Ok(gateway::proxy_event(&request.body(())?.into_parts().0, form.as_bytes(), Ipv4Addr::LOCALHOST.into()))
}

pub fn sign_up(name: &str, email: &str) -> Value {
    json!({"first_name": "Jane", "last_name": "Smith", "username": name, "email": email, "password": PASSWORD})
}

/// Measured durations, in milliseconds.
#[derive(Default)]
pub struct Samples(pub Vec<f64>);

impl Samples {
    pub async fn time<T>(&mut self, work: impl Future<Output = T>) -> T {
        let started = Instant::now();
        let outcome = work.await;
        self.0.push(started.elapsed().as_secs_f64() * 1e3);
        outcome
    }

    /// Times one invocation, which must have this status, and returns its `data`.
    pub async fn call(&mut self, function: &mut Instance, event: &Value, status: u16) -> Result<Value> {
        data(&self.time(function.invoke(event)).await?, status)
    }

    pub fn percentile(&self, percent: usize) -> f64 {
        let mut sorted = self.0.clone();
        sorted.sort_by(f64::total_cmp);
        sorted.get(sorted.len() * percent / 100).copied().unwrap_or(f64::NAN)
    }

    pub fn median(&self) -> f64 {
        self.percentile(50)
    }
}

/// Checks a function's reply for this status, and returns the `data` in its body.
pub fn data(reply: &Value, status: u16) -> Result<Value> {
    ensure!(reply["statusCode"] == status, "expected {status}, got {reply}");
    Ok(serde_json::from_str::<Value>(reply["body"].as_str().context("no body")?)?["data"].take())
}

/// Returns a process's resident memory. `field` is `VmHWM` for the peak, or `VmRSS` for the current value.
pub fn memory_mb(pid: u32, field: &str) -> Result<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status"))?;
    let kib =
        status.lines().find_map(|line| line.strip_prefix(field)?.split_whitespace().nth(1)).context("no such field")?;
    Ok(kib.parse::<f64>()? * 1024.0 / 1e6)
}

/// The CPU time that a process's live threads have used.
pub fn cpu_ms(pid: u32) -> Result<f64> {
    let mut nanos = 0.0;
    for thread in std::fs::read_dir(format!("/proc/{pid}/task"))? {
        let stats = std::fs::read_to_string(thread?.path().join("schedstat"))?;
        nanos += stats.split(' ').next().unwrap_or_default().parse::<f64>()?;
    }
    Ok(nanos / 1e6)
}

/// Prints a figure beside its target, which is an upper bound.
pub fn report(what: &str, value: f64, unit: &str, target: f64) {
    println!(
        "{what}: {value:.3}{unit} (target: at most {target:.3}{unit}, {})",
        if value <= target { "met" } else { "MISSED" }
    );
}
