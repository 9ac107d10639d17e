//! `postern invoke`: what `sam local invoke` does, without Docker.

use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use postern_shared::Clock;
use postern_shared::services::aws;

use crate::local::runtime_api::Instance;
use crate::local::{self, DEFAULT_DATA_DIR, DataDir};

#[derive(clap::Args)]
pub struct Args {
    /// A function's binary, built for this machine
    binary: PathBuf,
    /// The event, as JSON
    #[arg(long, value_name = "FILE")]
    event: PathBuf,
    /// The local stack's data folder
    #[arg(long, value_name = "DIR", default_value = DEFAULT_DATA_DIR)]
    data: PathBuf,
}

pub async fn run(args: Args) -> Result<()> {
    let read =
        || anyhow::Ok(serde_json::from_str(std::fs::read_to_string(&args.event)?.trim_start_matches('\u{feff}'))?);
    let event = read().with_context(|| format!("cannot read the event {}", args.event.display()))?;
    let data = DataDir::open(&args.data, 0).await?;
    let env = data.function_environment();
    let config = aws::config(&env)?;
    let env = local::with_secrets(&env, &config).await?;
    local::start_app(&env, &config, Clock::system()).await?;

    let mut command = Command::new(&args.binary);
    command.env_clear().envs(local::function_variables(&env)).stdout(std::io::stderr());
    let mut function =
        Instance::start(command).await.with_context(|| format!("cannot run {}", args.binary.display()))?;
    Ok(super::output::json(&function.invoke(&event).await?)?)
}
