//! Which Postern an operator's command acts on: a local data folder, or a deployed stack.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context as _, Result, anyhow, ensure};
use aws_sdk_cloudformation::types::Stack;
use aws_types::SdkConfig;
use clap::Args;
use postern_shared::services::aws;
use postern_shared::services::settings::{DECLARED, Declaration, Environment, SHORTEST_SECRET, Scope};
use postern_shared::{App, Clock, Context, Settings};

use crate::local::{self, DEFAULT_DATA_DIR, DataDir};

#[derive(Args)]
#[command(next_help_heading = "Target")]
pub struct Target {
    /// The local stack's data folder. Works whether or not `postern dev` is running
    #[arg(long, global = true, value_name = "DIR", default_value = DEFAULT_DATA_DIR)]
    data: PathBuf,
    /// A deployed stack, reached with your AWS profile and region
    #[arg(long, global = true, value_name = "NAME", conflicts_with = "data")]
    stack: Option<String>,
}

/// An operator's connection to a local or deployed stack.
pub struct Connection {
    pub cx: Context,
    pub stack: Option<DeployedStack>,
    /// Serves the embedded database for as long as it is held.
    data: Option<DataDir>,
}

impl Connection {
    /// Whether a mailer is running. A local stack has one only while `postern dev` runs, and that process then holds
    /// the data folder.
    pub fn has_mailer(&self) -> bool {
        self.data.as_ref().is_none_or(|data| !data.is_host())
    }
}

impl Target {
    pub fn is_local(&self) -> bool {
        self.stack.is_none()
    }

    /// Whether the target exists. A deployed stack is assumed to exist, without asking AWS.
    pub(crate) fn exists(&self) -> bool {
        self.stack.is_some() || DataDir::exists(&self.data)
    }

    /// Connects to an existing target. A missing data folder is an error, because its name may be a typo.
    pub async fn connect(&self) -> Result<Connection> {
        let folder = self.data.display();
        ensure!(
            self.exists(),
            "there is no local stack in {folder}. Start one with `postern dev`, or give --data or --stack"
        );
        self.connect_or_create().await
    }

    /// [`Self::connect`], with another table standing in for a deployed stack's accounts.
    pub async fn connect_to_table(&self, table: Option<&str>) -> Result<Connection> {
        match &self.stack {
            Some(name) => connect_to_stack(name, table).await,
            None => self.connect().await,
        }
    }

    pub async fn connect_or_create(&self) -> Result<Connection> {
        if let Some(name) = &self.stack {
            return connect_to_stack(name, None).await;
        }
        let data = DataDir::open(&self.data, 0).await?;
        let (mut env, served_with) = (Environment::of_process(), data.last_settings());
        adopt_settings(&mut env, |setting| served_with.get(setting.name).filter(|_| setting.scope == Scope::All));
        let env = data.environment_over(env);
        let config = local::without_idempotency_tokens(aws::config(&env)?);
        let app = local::start_app(&env, &config, Clock::system()).await?;
        Ok(Connection { cx: operator_context(app), stack: None, data: Some(data) })
    }
}

/// Copies a stack's settings into `env`, so that a command queues the same events and emails the same links as the
/// stack would.
///
/// Secrets are left out, because they cannot be read back and no command uses them. So is `MAIL_USERNAME`, which goes
/// with a secret.
fn adopt_settings<'a>(env: &mut Environment, value: impl Fn(&Declaration) -> Option<&'a str>) {
    for setting in DECLARED.iter().filter(|setting| !setting.is_secret() && setting.name != "MAIL_USERNAME") {
        env.set_default(setting.name, value(setting).unwrap_or_default());
    }
    env.set_default("WEBHOOK_SECRET", "s".repeat(SHORTEST_SECRET));
}

fn operator_context(app: Arc<App>) -> Context {
    Context::internal(app, &format!("operator:{}", std::env::var("USER").unwrap_or_default()))
}

pub struct DeployedStack {
    pub name: String,
    pub aws: SdkConfig,
    /// Parameters and outputs, by name.
    values: HashMap<String, String>,
}

impl DeployedStack {
    pub fn value(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    pub fn output(&self, name: &str) -> Result<&str> {
        self.value(name)
            .with_context(|| format!("the stack {} has no output {name}. Is it a Postern stack?", self.name))
    }

    fn environment(&self) -> Result<Environment> {
        let mut env = Environment::default();
        adopt_settings(&mut env, |setting| self.value(&setting.parameter()));
        env.set("ACCOUNTS_TABLE", self.output("AccountsTableName")?);
        env.set("COUNTERS_TABLE", self.output("CountersTableName")?);
        env.set("ROOT_SECRET_ARN", self.output("RootSecretArn")?);
        env.set("PUBLIC_URL", self.output("ApiUrl")?);
        Ok(env)
    }
}

/// Loads the operator's own AWS profile. The region is `AWS_REGION`, then `AWS_DEFAULT_REGION`, then the profile's.
pub async fn operators_aws() -> Result<SdkConfig> {
    let loader = aws_config::defaults(aws::behavior_version()).timeout_config(aws::timeouts(Duration::from_secs(10)));
    let config = loader.load().await;
    ensure!(config.region().is_some(), "no AWS region is set. Set AWS_REGION, or give your profile one");
    Ok(config)
}

/// A stack's parameters and outputs, by name.
pub fn values_of(stack: &Stack) -> HashMap<String, String> {
    let parameters = stack.parameters().iter().map(|p| (p.parameter_key(), p.parameter_value()));
    let outputs = stack.outputs().iter().map(|o| (o.output_key(), o.output_value()));
    parameters.chain(outputs).filter_map(|(key, value)| Some((key?.to_owned(), value?.to_owned()))).collect()
}

pub async fn connect_to_stack(name: &str, accounts_table: Option<&str>) -> Result<Connection> {
    let config = operators_aws().await?;
    let region = config.region().map(ToString::to_string).unwrap_or_default();
    let reply = aws_sdk_cloudformation::Client::new(&config).describe_stacks().stack_name(name).send().await;
    let reply =
        reply.map_err(|error| anyhow!("cannot read the stack {name} in {region}: {}", aws::describe(&error)))?;
    let described = reply.stacks().first().with_context(|| format!("there is no stack {name}"))?;
    let stack = DeployedStack { name: name.to_owned(), values: values_of(described), aws: config };
    let mut env = stack.environment()?;
    if let Some(table) = accounts_table {
        env.set("ACCOUNTS_TABLE", table);
    }
    let app = App::start(Settings::from_env(&env)?, &stack.aws, Clock::system(), 0).await?;
    Ok(Connection { cx: operator_context(Arc::new(app)), stack: Some(stack), data: None })
}
