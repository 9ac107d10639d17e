//! `postern sam`: `sam local`, with its containers on the local stack's data.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::Subcommand;
use clap::builder::PossibleValuesParser;
use ipnet::Ipv4Net;
use postern_functions::Function;
use postern_functions::function::{AUTHORIZER, MAIL_FEEDBACK, MAILER};
use postern_shared::Clock;
use postern_shared::services::aws;
use postern_shared::services::settings::Environment;
use postern_shared::services::tokens::keys;
use serde_json::json;

use crate::local::bridge::{self, Relay};
use crate::local::{self, DEFAULT_DATA_DIR, DataDir, LocalMailer};
use crate::program;
use crate::template::{ARCHITECTURES, logical_id};

const HOST_NAME: &str = "host.docker.internal";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    /// The local stack's data folder. Works whether or not `postern dev` is running
    #[arg(long, global = true, value_name = "DIR", default_value = DEFAULT_DATA_DIR)]
    data: PathBuf,
    /// What to build the functions for
    #[arg(long, global = true, value_parser = ARCHITECTURES, default_value = ARCHITECTURES[0])]
    arch: String,
    /// This machine's IP address on the containers' bridge, such as 10.88.0.1/16 [default: Docker's, on Linux]
    #[arg(long, global = true, value_name = "ADDRESS/BITS")]
    bridge: Option<Ipv4Net>,
}

#[derive(Subcommand)]
enum Action {
    /// Run one function on one event
    Invoke {
        #[arg(value_parser = function_names(), hide_possible_values = true)]
        function: String,
        #[arg(long, value_name = "FILE")]
        event: PathBuf,
        /// More options for SAM
        #[arg(last = true)]
        options: Vec<String>,
    },
    /// Serve the API, with each function in a container
    StartApi {
        #[arg(long, default_value_t = 5001)]
        port: u16,
        /// More options for SAM
        #[arg(last = true)]
        options: Vec<String>,
    },
}

fn function_names() -> PossibleValuesParser {
    let workers = [AUTHORIZER, MAILER, MAIL_FEEDBACK].map(|worker| worker.name);
    PossibleValuesParser::new(Function::ALL.iter().map(|function| function.name()).chain(workers))
}

pub async fn run(args: Args) -> Result<()> {
    let mut sam = program::sam()?;
    let bridge = args.bridge.map_or_else(bridge::find, |given| Ok(Some(given)))?;
    let (options, public_url) = match args.action {
        Action::Invoke { function, event, options } => {
            let id = format!("{}Function", logical_id(&function));
            program::build_functions(&args.arch, Some(&id))?;
            sam.args(["local", "invoke", &id, "--event"]).arg(event);
            (options, None)
        }
        Action::StartApi { port, options } => {
            program::build_functions(&args.arch, None)?;
            sam.args(["local", "start-api", "--warm-containers", "LAZY", "--port", &port.to_string()]);
            (options, Some(format!("http://127.0.0.1:{port}")))
        }
    };

    let data = DataDir::open(&args.data, 0).await?;
    let mut env = data.function_environment();
    if let Some(url) = public_url.filter(|_| Environment::of_process().get("PUBLIC_URL").is_none()) {
        env.set("PUBLIC_URL", url);
    }
    let config = aws::config(&env)?.into_builder().timeout_config(aws::timeouts(Duration::from_secs(10))).build();
    let mut env = local::with_secrets(&env, &config).await?;
    let app = local::start_app(&env, &config, Clock::system()).await?;
    keys::prepare(&app).await?;

    let database = database_address(&env)?;
    let relay = bridge.map(|bridge| Relay::start(bridge, database)).transpose()?;
    if let Some(relay) = &relay {
        sam.args(["--add-host", &format!("{HOST_NAME}:{}", relay.address.ip())]);
    }
    let port = relay.as_ref().map_or(database.port(), |relay| relay.address.port());
    env.set("AWS_ENDPOINT_URL_DYNAMODB", format!("http://{HOST_NAME}:{port}"));
    let variables = tempfile::NamedTempFile::new_in(&data.path)?;
    serde_json::to_writer(&variables, &json!({"Parameters": local::function_variables(&env)}))?;
    sam.arg("--env-vars").arg(variables.path()).args(options);
    without_real_credentials(&mut sam, &env);

    // SAM receives Ctrl-C too. This process ignores it, and waits while SAM removes its containers.
    tokio::spawn(tokio::signal::ctrl_c());
    let running = tokio::task::spawn_blocking(move || program::run(&mut sam));
    if !data.is_host() {
        return running.await?;
    }
    let mailer = LocalMailer::for_host(app, &config, data.inbox()?.printing_to_stderr()).await?;
    let outcome = tokio::select! {
        outcome = running => outcome?,
        never = mailer.run() => never,
    };
    mailer.flush().await?;
    outcome
}

fn database_address(env: &Environment) -> Result<SocketAddr> {
    let url: url::Url = env.get("AWS_ENDPOINT_URL_DYNAMODB").unwrap_or_default().parse()?;
    url.socket_addrs(|| None)?.into_iter().next().context("the local database has no address")
}

/// Gives SAM the local stack's made-up AWS credentials. SAM would otherwise look up the operator's real ones, and pass
/// them to the containers.
fn without_real_credentials(sam: &mut Command, env: &Environment) {
    for name in ["AWS_PROFILE", "AWS_DEFAULT_PROFILE", "AWS_SESSION_TOKEN"] {
        sam.env_remove(name);
    }
    for name in ["AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_EC2_METADATA_DISABLED"] {
        sam.env(name, env.get(name).unwrap_or_default());
    }
    sam.env("AWS_DEFAULT_REGION", env.get("AWS_REGION").unwrap_or_default());
}
