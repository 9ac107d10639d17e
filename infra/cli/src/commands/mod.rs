//! The command line.

mod all_users;
mod clients;
mod dev;
mod doctor;
mod events;
mod export;
mod history;
mod invoke;
mod keys;
mod mail;
mod mail_templates;
mod mail_test;
pub mod output;
mod providers;
mod routes;
mod sam;
mod skipped;
mod spool;
mod users;

use std::io::{IsTerminal, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::builder::PossibleValuesParser;
use clap::{CommandFactory, Parser, Subcommand};
use postern_functions::lambda::log_json_to;
use postern_functions::openapi::{self, DocumentScope};

use crate::template::{ARCHITECTURES, SettingsPage, Stack};
use crate::{deploy, import};

/// Run Postern on this machine, and operate a deployed one.
#[derive(Parser)]
#[command(name = "postern", version)]
pub struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Serve the whole API on this machine, with a database and an inbox
    Dev(dev::Args),
    /// Create, find, change and delete accounts
    Users(users::Args),
    /// Import users from Cognito, Auth0, Firebase, Django and others, or from CSV or JSON
    Import(import::Args),
    /// Export every account, with its password hash, as JSON Lines
    Export(export::Args),
    /// Add, list and remove the providers that people can sign in with
    Providers(providers::Args),
    /// Add and manage the apps and services that get tokens by OAuth or OpenID Connect
    Clients(clients::Args),
    /// List and rotate the keys that sign access tokens
    Keys(keys::Args),
    /// Customise emails, send a test, and manage unsent emails and suppressed recipients
    Mail(mail::Args),
    /// See and resend the events that have not been delivered
    Events(events::Args),
    /// Check the parameters, deploy the stack from this checkout or archive, and test it
    Deploy(deploy::Args),
    /// Check a deployed stack, and say how to fix each problem
    Doctor(doctor::Args),
    /// Run one function's binary on one event, against the local data
    Invoke(invoke::Args),
    /// Run `sam local invoke` or `sam local start-api` against the local data
    Sam(sam::Args),
    /// List every route, with its function and its default limits
    Routes {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Print an API's OpenAPI description
    Openapi {
        #[arg(default_value = "native", value_parser = PossibleValuesParser::new(openapi::apis()))]
        api: String,
    },
    /// Print the SAM template
    Template {
        /// For functions that are built for this architecture and zipped under functions/
        #[arg(long, value_name = "ARCH", value_parser = ARCHITECTURES)]
        archive: Option<String>,
    },
    /// Print every setting with its default and meaning, in Markdown
    Settings,
    /// Print a completion script for your shell
    Completions { shell: clap_complete::Shell },
}

impl Cli {
    pub async fn run(self) -> Result<ExitCode> {
        // A person at a terminal needs only the command's own output. Scripts and `postern dev` get the JSON log too.
        if matches!(self.command, Command::Dev(_)) || !std::io::stderr().is_terminal() {
            log_json_to(std::io::stderr);
        }
        match self.command {
            Command::Import(args) => return import::command(args).await,
            Command::Doctor(args) => return doctor::run(args).await,
            Command::Dev(args) => dev::run(args).await?,
            Command::Deploy(args) => deploy::run(args).await?,
            Command::Users(args) => users::run(args).await?,
            Command::Export(args) => export::run(args).await?,
            Command::Providers(args) => providers::run(args).await?,
            Command::Clients(args) => clients::run(args).await?,
            Command::Keys(args) => keys::run(args).await?,
            Command::Mail(args) => mail::run(args).await?,
            Command::Events(args) => events::run(args).await?,
            Command::Invoke(args) => invoke::run(args).await?,
            Command::Sam(args) => sam::run(args).await?,
            Command::Routes { json } => routes::run(json)?,
            Command::Openapi { api } => {
                let scope = DocumentScope {
                    apis: &[&api],
                    app_name: "Postern",
                    url: "http://127.0.0.1:5000",
                    required_fields: None,
                };
                output::json(&openapi::document(&scope))?;
            }
            Command::Template { archive } => output::line(Stack { archive: archive.as_deref() })?,
            Command::Settings => output::line(SettingsPage)?,
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Self::command(), "postern", &mut script);
                std::io::stdout().write_all(&script)?;
            }
        }
        Ok(ExitCode::SUCCESS)
    }
}
