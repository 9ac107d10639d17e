//! Measures cold starts and warm calls, against comparable Node programs (the peers). Postern and the peer take turns,
//! so that both meet the same noise.

use std::ffi::OsStr;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use axum::Router;
use postern::local::runtime_api::Instance;
use serde_json::{Value, json};

use crate::harness::{self, Harness, PASSWORD, Samples, cpu_ms, event, memory_mb, report, target};
use crate::postgres::Postgres;
use crate::services::{Tls, serve};

const EMAIL: &str = "jane@example.com";

pub async fn cold() -> Result<()> {
    let harness = Harness::new().await?;
    harness.add_user(EMAIL).await?;
    let tokens =
        Samples::default().call(&mut harness.function("login", &[]).await?, &harness::login(EMAIL)?, 200).await?;
    let me = harness::signed("/auth/me", Value::Null, &tokens)?;

    let tls = Tls::new(harness.folder.path())?;
    let secret = json!({"SecretString": harness.setting("ROOT_SECRET")}).to_string();
    let secrets = tls.in_front_of(&serve(Router::new().fallback(async move || secret)).await?).await?;
    let (database, certificate) =
        (tls.in_front_of(harness.setting("AWS_ENDPOINT_URL_DYNAMODB")).await?, tls.certificate.to_string_lossy());
    let variables = [
        ("ROOT_SECRET", ""),
        ("ROOT_SECRET_ARN", "root"),
        ("AWS_ENDPOINT_URL_SECRETS_MANAGER", &secrets),
        ("AWS_ENDPOINT_URL_DYNAMODB", &database),
        ("AWS_CA_BUNDLE", &certificate),
        ("NODE_EXTRA_CA_CERTS", &certificate),
    ];
    let bundle = harness.folder.path().join("get-item.cjs");
    let options = ["infra/bench/peers/get-item.js", "--bundle", "--minify", "--platform=node", "--log-level=error"];
    let bundled = Command::new("infra/node_modules/.bin/esbuild")
        .args(options)
        .arg(format!("--outfile={}", bundle.display()))
        .status()?;
    ensure!(bundled.success(), "esbuild failed");

    let (mut ours, mut node) = (Samples::default(), Samples::default());
    for _ in 0..41 {
        let mut peer = harness.command("node")?;
        peer.arg(&bundle).envs(variables);
        // The instance is returned, so that it is stopped outside the timed section.
        let first_reply = async |mut instance: Instance| anyhow::Ok((instance.invoke(&me).await?, instance));
        harness::data(
            &ours.time(async { first_reply(harness.function("me", &variables).await?).await }).await?.0,
            200,
        )?;
        harness::data(&node.time(async { first_reply(Instance::start(peer).await?).await }).await?.0, 200)?;
    }
    println!(
        "Process start to first reply: `me` {:.1} ms, Node with one GetItem {:.1} ms",
        ours.median(),
        node.median()
    );
    report("Ratio", ours.median() / node.median(), "", 1.0 / 14.0);

    let mut sizes = Vec::new();
    for folder in std::fs::read_dir(target("lambda"))? {
        let folder = folder?;
        sizes.push((folder.path().join("bootstrap").metadata()?.len(), folder.file_name()));
    }
    let ((least, smallest), (most, largest)) =
        sizes.iter().min().zip(sizes.iter().max()).context("nothing is built")?;
    println!("Smallest binary ({}): {:.1} MB", smallest.display(), *least as f64 / 1e6);
    report(&format!("Largest binary ({})", largest.display()), *most as f64 / 1e6, " MB", 16.0);
    Ok(())
}

/// A running better-auth with one signed-in user, and its timings.
struct Peer {
    instance: Instance,
    login: Value,
    session_check: Value,
    logins: Samples,
    checks: Samples,
}

impl Peer {
    async fn on(harness: &Harness, database: impl AsRef<OsStr>) -> Result<Self> {
        let mut command = harness.command("node")?;
        command.arg("infra/bench/peers/better-auth.js").arg(database);
        let mut instance = Instance::start(command).await?;
        let account = json!({"name": "Jane", "email": EMAIL, "password": PASSWORD});
        let signed_up = instance.invoke(&event("/api/auth/sign-up/email", account.clone(), None)?).await?;
        let cookie = signed_up["headers"]["set-cookie"].as_str().and_then(|cookie| cookie.split(';').next());
        let session_check =
            event("/api/auth/get-session", Value::Null, Some(("cookie", cookie.context("no cookie")?)))?;
        ensure!(
            instance.invoke(&session_check).await?["body"].to_string().contains(EMAIL),
            "better-auth has no session"
        );
        let login = event("/api/auth/sign-in/email", account, None)?;
        Ok(Self { instance, login, session_check, logins: Samples::default(), checks: Samples::default() })
    }
}

/// Compares warm calls with better-auth on SQLite, and then on PostgreSQL. Each has a run of its own, because with both
/// taking turns every call would meet colder caches.
pub async fn warm() -> Result<()> {
    let harness = Harness::new().await?;
    println!("Beside better-auth on SQLite");
    let (login, me) =
        warm_beside(&harness, Peer::on(&harness, harness.folder.path().join("peer.sqlite")).await?).await?;
    report("Login over the fastest bare hash", login, "", 1.3);
    report("`me` over better-auth's", me, "", 1.0 / 3.0);

    let (harness, postgres) = (Harness::new().await?, Postgres::start()?);
    println!("Beside better-auth on PostgreSQL");
    warm_beside(&harness, Peer::on(&harness, &postgres.url).await?).await.map(drop)
}

/// Returns two ratios of time: login to a bare hash, and `me` to the peer's session check.
async fn warm_beside(harness: &Harness, mut peer: Peer) -> Result<(f64, f64)> {
    harness.add_user(EMAIL).await?;
    let (mut login, mut refresh, mut me) = (
        harness.function("login", &[]).await?,
        harness.function("refresh-token", &[]).await?,
        harness.function("me", &[]).await?,
    );

    let mut simd =
        argon2_rust::Argon2::new(argon2_rust::Algorithm::Argon2id, argon2_rust::Version::V0x13, Default::default())
            .hasher();
    ensure!(
        (simd.params().memory_kib(), simd.params().passes()) == (19_456, 2) && argon2::Params::DEFAULT_M_COST == 19_456
    );
    let mut blocks = vec![argon2::Block::default(); 19_456];
    let [mut bare_simd, mut bare_portable, mut logins, mut refreshes, mut checks] = Default::default();
    let mut tokens = Value::Null;
    for _ in 0..201 {
        let (password, salt, mut out) = (PASSWORD.as_bytes(), [0; 16], [0; 32]);
        ensure!(Samples::time(&mut bare_simd, async { simd.hash_into(password, &salt, &mut out) }).await.is_ok());
        let portable =
            async { argon2::Argon2::default().hash_password_into_with_memory(password, &salt, &mut out, &mut blocks) };
        ensure!(Samples::time(&mut bare_portable, portable).await.is_ok());
        tokens = logins.call(&mut login, &harness::login(EMAIL)?, 200).await?;
        peer.logins.call(&mut peer.instance, &peer.login, 200).await?;
    }
    let cpu_before = cpu_ms(me.pid())?;
    for _ in 0..3001 {
        tokens = refreshes.call(&mut refresh, &harness::refresh(&tokens)?, 200).await?;
        checks.call(&mut me, &harness::signed("/auth/me", Value::Null, &tokens)?, 200).await?;
        peer.checks.call(&mut peer.instance, &peer.session_check, 200).await?;
    }

    println!("Bare Argon2id: argon2-rust {:.1} ms, argon2 {:.1} ms", bare_simd.median(), bare_portable.median());
    let (login_ms, me_ms) = (logins.median(), checks.median());
    println!("Login {login_ms:.1} ms, refresh {:.2} ms, `me` {me_ms:.2} ms", refreshes.median());
    println!("CPU in the `me` function: {:.2} ms a call", (cpu_ms(me.pid())? - cpu_before) / checks.0.len() as f64);
    let (peer_login, peer_check) = (peer.logins.median(), peer.checks.median());
    println!("The peer's login {peer_login:.1} ms, and ours over it {:.2}", login_ms / peer_login);
    println!("Its session check {peer_check:.2} ms, and `me` over it {:.3}", me_ms / peer_check);
    for (name, function, most) in [("login", &login, 48.0), ("refresh-token", &refresh, 20.0), ("me", &me, 20.0)] {
        report(&format!("Peak memory of {name}"), memory_mb(function.pid(), "VmHWM")?, " MB", most);
    }
    Ok((login_ms / bare_simd.median().min(bare_portable.median()), me_ms / peer_check))
}

/// Compares the client credentials grant with `oidc-provider`'s.
pub async fn machines() -> Result<()> {
    let harness = Harness::new().await?;
    let service = harness.add_service().await?;
    let mut peer = harness.command("node")?;
    peer.arg("infra/bench/peers/oidc-provider.js").args(&service);
    let mut subjects = [harness.function("token", &[]).await?, Instance::start(peer).await?];
    let (request, mut samples) = (harness::client_credentials(&service)?, [Samples::default(), Samples::default()]);
    for _ in 0..3001 {
        for (subject, samples) in subjects.iter_mut().zip(&mut samples) {
            let reply = samples.time(subject.invoke(&request)).await?;
            let body: Value = serde_json::from_str(reply["body"].as_str().context("no body")?)?;
            let signature = body["access_token"].as_str().and_then(|token| token.split('.').nth(2));
            ensure!(signature.map(str::len) == Some(342), "this is not signed with a 2048-bit key: {reply}");
        }
    }
    let [ours, peers] = samples.map(|samples| samples.median());
    report(&format!("Client credentials, {ours:.2} ms, over oidc-provider's {peers:.2} ms"), ours / peers, "", 1.0);
    Ok(())
}
