//! A load test: 64 clients send a mix of requests to `postern dev` for a minute.

use std::fs::File;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use futures_util::future::{join, try_join_all};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{PASSWORD, Samples, high_limits, memory_mb, report, sign_up, target};
use crate::services::Client;

const CLIENTS: usize = 64;
const DURATION: Duration = Duration::from_secs(60);

/// The `postern dev` process, which is killed when this is dropped.
struct Server(Child);

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

pub async fn run() -> Result<()> {
    let folder = TempDir::new()?;
    let stdout_path = folder.path().join("console");
    let mut command = Command::new(target("release/postern"));
    command.args(["dev", "--port", "0", "--data"]).arg(folder.path()).env_clear().env("RATE_LIMITS", high_limits());
    let server = Server(command.stdout(File::create(&stdout_path)?).stderr(Stdio::null()).spawn()?);
    tokio::time::sleep(Duration::from_secs(2)).await;
    let welcome = std::fs::read_to_string(stdout_path)?;
    let url = welcome.split_whitespace().find(|word| word.starts_with("http://")).context("the stack did not start")?;

    let http = Client::new();
    let sessions = try_join_all((0..CLIENTS).map(|index| sign_up_and_verify(&http, url, index))).await?;
    let end = Instant::now() + DURATION;
    let clients =
        try_join_all(sessions.into_iter().enumerate().map(|(index, tokens)| client(&http, url, index, tokens, end)));
    let watch = async {
        let mut readings = Vec::new();
        for _ in 0..6 {
            tokio::time::sleep(DURATION / 6).await;
            readings.push(format!("{:.0}", memory_mb(server.0.id(), "VmRSS")?));
        }
        anyhow::Ok(readings)
    };
    let (outcomes, memory) = join(clients, watch).await;
    let (times, failures): (Vec<_>, Vec<u32>) = outcomes?.into_iter().unzip();
    let all = Samples(times.into_iter().flat_map(|samples| samples.0).collect());
    let rate = all.0.len() as f64 / DURATION.as_secs_f64();
    println!("{rate:.0} requests a second, median {:.0} ms, p99 {:.0} ms", all.median(), all.percentile(99));
    println!("Memory every 10 s: {} MB", memory?.join(", "));
    report("Replies that were not 2xx", failures.iter().sum::<u32>().into(), "", 0.0);
    Ok(())
}

async fn sign_up_and_verify(http: &Client, url: &str, index: usize) -> Result<Value> {
    let email = format!("client{index}@example.com");
    http.call(&format!("{url}/auth/register"), &[], &sign_up(&format!("client{index}"), &email)).await?;
    let (_, mails) = http.call(&format!("{url}/_dev/mail?to={email}"), &[], &Value::Null).await?;
    let (status, mut reply) =
        http.call(&format!("{url}/auth/verify-email"), &[], &json!({"email": email, "code": mails[0]["code"]})).await?;
    ensure!(status == 200, "{reply}");
    Ok(reply["data"].take())
}

/// Sends random requests until `end`. Returns their timings, and the number of replies that were not 2xx.
async fn client(http: &Client, url: &str, index: usize, mut tokens: Value, end: Instant) -> Result<(Samples, u32)> {
    let (mut samples, mut failures, mut rng) = (Samples::default(), 0, fastrand::Rng::with_seed(index as u64));
    let email = format!("client{index}@example.com");
    while Instant::now() < end {
        let name = format!("new{index}_{}", samples.0.len());
        let (path, body) = match rng.u8(..100) {
            0 => ("register", sign_up(&name, &format!("{name}@example.com"))),
            1 => ("forgot-password", json!({"email": email})),
            2..8 => ("login", json!({"email_or_username": email, "password": PASSWORD})),
            8..54 => ("refresh-token", json!({"refresh_token": tokens["refresh_token"]})),
            _ => ("me", Value::Null),
        };
        let bearer = format!("Bearer {}", tokens["access_token"].as_str().unwrap_or_default());
        let (status, mut reply) =
            samples.time(http.call(&format!("{url}/auth/{path}"), &[("authorization", &bearer)], &body)).await?;
        failures += u32::from(status >= 300);
        if reply["data"]["access_token"].is_string() {
            tokens = reply["data"].take();
        }
    }
    Ok((samples, failures))
}
