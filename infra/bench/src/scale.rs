//! Measures whether more users, or more sessions, make anything slower.

mod console;

use std::io::{BufWriter, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use postern::local::runtime_api::Instance;
use postern_shared::flows::accounts::{admin, transfer};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::harness::{self, Harness, Samples, memory_mb, report, target};

const ROUTES: [&str; 4] = ["login", "refresh-token", "me", "logout-all"];

fn email(index: usize) -> String {
    format!("user{index}@example.com")
}

/// Runs a `postern` command on the data in this folder. Returns the seconds taken and the peak memory in MB.
async fn measure_command(command: &mut Command, folder: &TempDir) -> Result<(f64, f64)> {
    let (started, mut peak) = (Instant::now(), 0.0);
    let mut process = command.arg("--data").arg(folder.path()).stdout(Stdio::null()).spawn()?;
    while process.try_wait()?.is_none() {
        peak = memory_mb(process.id(), "VmHWM").unwrap_or(peak);
        tokio::time::sleep(Duration::from_millis(20)).await;
    }
    ensure!(process.wait()?.success(), "{command:?} failed");
    Ok((started.elapsed().as_secs_f64(), peak))
}

/// Imports this many users with the release CLI. Returns a harness on that data, and the import's seconds and peak
/// memory.
async fn import(users: usize, hash: &str) -> Result<(Harness, f64, f64)> {
    let folder = TempDir::new()?;
    let path = folder.path().join("users.jsonl");
    let mut file = BufWriter::new(std::fs::File::create(&path)?);
    for index in 0..users {
        let user = json!({"email": email(index), "username": format!("user{index}"), "first_name": "Jane", "password_hash": hash});
        writeln!(file, "{user}")?;
    }
    file.flush()?;
    let mut import = Command::new(target("release/postern"));
    let (seconds, peak) = measure_command(import.arg("import").arg(path).arg("--assume-verified"), &folder).await?;
    println!("Import of {users} users: {seconds:.1} s, {peak:.0} MB");
    let (list_seconds, list_peak) =
        measure_command(Command::new(target("release/postern")).args(["users", "list"]), &folder).await?;
    println!("`users list` of as many: {list_seconds:.1} s, {list_peak:.0} MB");
    Ok((Harness::on(folder).await?, seconds, peak))
}

/// One side of a comparison: a running function and its timings for each of [`ROUTES`].
struct Scenario {
    functions: Vec<Instance>,
    samples: [Samples; 4],
}

impl Scenario {
    async fn on(harness: &Harness) -> Result<Self> {
        let functions = futures_util::future::try_join_all(ROUTES.map(|name| harness.function(name, &[]))).await?;
        Ok(Self { functions, samples: Default::default() })
    }

    async fn call(&mut self, route: usize, event: Value) -> Result<Value> {
        self.samples[route].call(&mut self.functions[route], &event, 200).await
    }

    /// Calls each of [`ROUTES`] once as this user.
    async fn visit(&mut self, user: usize) -> Result<()> {
        let tokens = self.call(0, harness::login(&email(user))?).await?;
        self.call(1, harness::refresh(&tokens)?).await?;
        self.call(2, harness::signed("/auth/me", Value::Null, &tokens)?).await?;
        self.call(3, harness::signed("/auth/logout-all", json!({}), &tokens)?).await.map(drop)
    }

    fn compare(&self, base: &Self, what: &str) {
        for (name, (ours, base)) in ROUTES.iter().zip(self.samples.iter().zip(&base.samples)) {
            let (ours, base) = (ours.median(), base.median());
            report(&format!("{name}, {what} ({ours:.2} ms over {base:.2} ms)"), ours / base, "", 1.2);
        }
    }
}

pub async fn run() -> Result<()> {
    let seed = Harness::new().await?;
    seed.add_user(&email(0)).await?;
    let cx = seed.operator();
    let hash =
        transfer::export(&cx, admin::find(&cx, &email(0)).await?.into_inner())?.password_hash.context("no hash")?;
    let (small, small_seconds, _) = import(10_000, &hash).await?;
    let (large, large_seconds, peak) = import(100_000, &hash).await?;
    report("Import's memory", peak, " MB", 100.0);
    println!("Import's time per user, 100,000 over 10,000: {:.2}", large_seconds / small_seconds / 10.0);

    let (mut few, mut many, mut busy) =
        (Scenario::on(&small).await?, Scenario::on(&large).await?, Scenario::on(&small).await?);
    for _ in 0..100 {
        busy.call(0, harness::login(&email(0))?).await?;
    }
    busy.samples = Default::default();
    for round in 1..=301 {
        few.visit(round * 33).await?;
        many.visit(round * 330).await?;
        busy.visit(0).await?;
    }
    many.compare(&few, "100,000 users over 10,000");
    busy.compare(&few, "100 stored sessions, the cap, over 1");
    console::compare(&small, &large).await
}
