//! The local stack: the functions that ship, with stand-ins for what AWS puts around them.

pub(crate) mod bridge;
mod bulk;
mod data_dir;
mod database;
pub(crate) mod demo_provider;
mod dev_pages;
pub(crate) mod event_pages;
mod event_sender;
pub mod gateway;
mod inbox;
mod mailer;
pub mod runtime_api;
mod stream;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, bail};
use aws_types::SdkConfig;
use axum::Router;
use postern_shared::services::secrets;
use postern_shared::services::settings::Environment;
use postern_shared::{App, Clock, Settings};

pub(crate) use self::bulk::without_idempotency_tokens;
pub use self::data_dir::{DEFAULT_DATA_DIR, DataDir};
pub use self::database::Database;
pub(crate) use self::event_sender::LocalEventSender;
pub use self::inbox::Inbox;
pub use self::mailer::LocalMailer;
use crate::http_api::Gateway;

/// Points `env` at a local database. The keys are made up, so nothing can reach a real account.
pub fn environment(mut env: Environment, database_url: &str, root_secret: &str) -> Environment {
    env.set("AWS_ENDPOINT_URL_DYNAMODB", database_url);
    env.set("AWS_ENDPOINT_URL_DYNAMODB_STREAMS", database_url);
    env.set("AWS_ACCESS_KEY_ID", "local");
    env.set("AWS_SECRET_ACCESS_KEY", "local");
    env.set("AWS_SESSION_TOKEN", "");
    env.set("AWS_REGION", "us-east-1");
    env.set("AWS_EC2_METADATA_DISABLED", "true");
    env.set_default("ROOT_SECRET", root_secret);
    env.set_default("ACCOUNTS_TABLE", "postern-accounts");
    env.set_default("COUNTERS_TABLE", "postern-counters");
    env.set_default("PUBLIC_URL", "http://127.0.0.1:5000");
    env.set_default("CORS_ORIGINS", "http://localhost:3000,http://127.0.0.1:3000");
    env.set_default("MAIL_DEFAULT_SENDER", "postern@example.com");
    env
}

/// The variables that a function needs from a local environment. By default, every other AWS service is also pointed at
/// the database, which refuses the call, because a local mailer must not call the real SES.
pub fn function_variables(env: &Environment) -> BTreeMap<&'static str, &str> {
    let aws = [
        "AWS_REGION",
        "AWS_ACCESS_KEY_ID",
        "AWS_SECRET_ACCESS_KEY",
        "AWS_ENDPOINT_URL_DYNAMODB",
        "AWS_ENDPOINT_URL_EVENTBRIDGE",
        "AWS_ENDPOINT_URL_SESV2",
        "AWS_ENDPOINT_URL_COGNITO_IDENTITY_PROVIDER",
    ];
    let mut variables: BTreeMap<_, _> =
        Settings::names().into_iter().chain(aws).filter_map(|name| Some((name, env.get(name)?))).collect();
    variables.extend(env.get("AWS_ENDPOINT_URL_DYNAMODB").map(|url| ("AWS_ENDPOINT_URL", url)));
    variables
}

/// Replaces secrets' ARNs with their values. A local stack has made-up AWS keys, so it can read them only from a
/// stand-in for Secrets Manager.
pub(crate) async fn with_secrets(env: &Environment, aws: &SdkConfig) -> Result<Environment> {
    let has_stand_in =
        ["AWS_ENDPOINT_URL_SECRETS_MANAGER", "AWS_ENDPOINT_URL"].iter().any(|url| env.get(url).is_some());
    if let Some((name, _)) = env.secret_arns().next().filter(|_| !has_stand_in) {
        bail!("{name}: is an ARN, which the local stack cannot read. Give the secret itself");
    }
    let mut env = env.clone();
    secrets::resolve(&mut env, aws).await?;
    Ok(env)
}

/// Checks the settings as a function would, and creates the tables if need be.
pub async fn start_app(env: &Environment, aws: &SdkConfig, clock: Clock) -> Result<Arc<App>> {
    let settings = Settings::from_env(&with_secrets(env, aws).await?)?;
    postern_functions::catalogue::check(&settings)?;
    let app = App::start(settings, aws, clock, 0).await?;
    app.store.create_tables().await?;
    postern_shared::flows::sessions::record_mfa_requirement(&app).await?;
    Ok(Arc::new(app))
}

/// The API, and beside it the pages under `/_dev`.
pub fn router(app: Arc<App>, mail: Arc<LocalMailer>) -> Router {
    router_behind(Gateway::Rest, app, mail)
}

pub fn router_behind(kind: Gateway, app: Arc<App>, mail: Arc<LocalMailer>) -> Router {
    dev_pages::router(app.clone(), mail.clone()).merge(gateway::router(app, mail, kind))
}

// The names that earlier releases had here.
pub use crate::legacy::local::*;
