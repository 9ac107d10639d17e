//! `postern import`. The whole file is checked before any of its users is written.
//!
//! [`text`] decodes the file and [`records`] splits it into records. For each record, the [`reader`] picks one of the
//! [`sources`], which translates the record's [`fields`] into Postern's [`plain`] format. The [`precheck`] then checks
//! the file as a whole, and [`run`] stores the accounts. No stage holds more than a few records at a time.

mod cell;
mod dates;
mod duplicates;
mod fields;
mod identities;
mod plain;
mod precheck;
mod reader;
mod records;
mod rejects;
mod run;
mod sources;
mod summary;
mod text;
mod unread;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::builder::{PossibleValuesParser, TypedValueParser};
use postern_shared::flows::accounts::transfer::CognitoClient;
use postern_shared::services::passwords::FirebaseParameters;

use self::dates::DateOrder;
use self::fields::Mapping;
pub use self::run::import;
use self::sources::Source;
pub use self::summary::Summary;
use crate::commands::output;
use crate::target::Target;

/// The exit code when some rows were rejected and the rest were imported. 1 means that the import stopped, and 2 means
/// bad usage.
const SOME_REJECTED: u8 = 3;

#[derive(clap::Args)]
pub struct Args {
    /// The export, whose format is detected. `-` reads standard input
    file: PathBuf,
    #[command(flatten)]
    options: Options,
    #[command(flatten)]
    target: Target,
}

#[derive(clap::Args, Clone, Default)]
pub struct Options {
    /// Report what would happen, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Treat email addresses as verified where the source does not say
    #[arg(long)]
    assume_verified: bool,
    /// Let admins and superusers stay admins. Otherwise they become customers
    #[arg(long)]
    keep_admins: bool,
    /// The system that wrote the file, if it cannot be detected
    #[arg(long, value_name = "SOURCE", value_parser = source_names(), ignore_case = true)]
    from: Option<&'static Source>,
    /// Read a column as one of Postern's fields, such as login=username or plan=app_metadata
    #[arg(long, value_name = "COLUMN=FIELD", value_parser = Mapping::parse, value_delimiter = ',')]
    map: Vec<Mapping>,
    /// Do not read a column, even if it looks as if it decides who may sign in
    #[arg(long, value_name = "COLUMN", value_delimiter = ',')]
    ignore: Vec<String>,
    /// Give new users integer ids from N on, past those of users who were deleted long ago
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=precheck::HIGHEST_CONTINUED_ID))]
    next_id: Option<u64>,
    /// Import a user whose hash cannot be checked, without a password
    #[arg(long)]
    without_unknown_hashes: bool,
    /// Write the rejected rows here with their reasons, ready to fix and import again
    #[arg(long, value_name = "FILE")]
    rejects: Option<PathBuf>,
    /// Also change the accounts that an import made, if nobody has used them since
    #[arg(long)]
    update: bool,
    /// With --update, create no account
    #[arg(long, requires = "update")]
    no_create: bool,
    /// Also create the accounts that have been deleted here
    #[arg(long, conflicts_with = "no_create")]
    restore_deleted: bool,
    /// Send an event for each account that is made or changed
    #[arg(long)]
    events: bool,
    /// The file's encoding, such as windows-1251, if it cannot be detected
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,
    /// How to read a date such as 01/02/2024
    #[arg(long, value_name = "ORDER")]
    date_order: Option<DateOrder>,
    /// The user model in a Django dump that has several, such as accounts.user
    #[arg(long, value_name = "LABEL")]
    model: Option<String>,
    /// What the old system added to each password before bcrypt, such as Devise's config.pepper
    #[arg(long, env = "PASSWORD_PEPPER", hide_env_values = true, value_name = "TEXT")]
    pepper: Option<String>,
    /// Firebase's base64_signer_key
    #[arg(long, env = "FIREBASE_SIGNER_KEY", hide_env_values = true, value_name = "BASE64", help_heading = "Firebase")]
    firebase_signer_key: Option<String>,
    /// Firebase's base64_salt_separator
    #[arg(long, value_name = "BASE64", help_heading = "Firebase")]
    firebase_salt_separator: Option<String>,
    /// Firebase's rounds
    #[arg(long, value_name = "N", help_heading = "Firebase")]
    firebase_rounds: Option<u32>,
    /// Firebase's mem_cost
    #[arg(long, value_name = "N", help_heading = "Firebase")]
    firebase_mem_cost: Option<u8>,
    /// Have this pool check each user's first login, so that nobody must reset
    #[arg(long, value_name = "ID", value_parser = pool_id, requires = "cognito_client_id", help_heading = "Cognito")]
    cognito_pool: Option<String>,
    /// An app client of the pool that allows USER_PASSWORD_AUTH
    #[arg(long, value_name = "ID", requires = "cognito_pool", help_heading = "Cognito")]
    cognito_client_id: Option<String>,
    /// The client's secret, if it has one
    #[arg(
        long,
        env = "COGNITO_CLIENT_SECRET",
        hide_env_values = true,
        value_name = "SECRET",
        help_heading = "Cognito"
    )]
    cognito_client_secret: Option<String>,
}

fn pool_id(text: &str) -> Result<String, &'static str> {
    CognitoClient::region_of(text).map(|_| text.to_owned()).ok_or("a pool's id is like eu-west-1_AbC123")
}

fn source_names() -> impl TypedValueParser<Value = &'static Source> {
    let named = |name: String| sources::ALL.iter().find(|source| source.name.eq_ignore_ascii_case(&name));
    PossibleValuesParser::new(sources::ALL.iter().map(|source| source.name))
        .map(move |name| named(name).unwrap_or(&sources::PLAIN))
}

impl Options {
    fn cognito(&self) -> Option<CognitoClient> {
        let secret = self.cognito_client_secret.clone().filter(|secret| !secret.is_empty());
        Some(CognitoClient { pool: self.cognito_pool.clone()?, id: self.cognito_client_id.clone()?, secret })
    }

    /// Firebase's hash parameters, if all four were given. They have no defaults, because a wrong guess would lock
    /// every user out and the import could not detect it.
    fn firebase(&self) -> Option<FirebaseParameters> {
        Some(FirebaseParameters {
            signer_key: self.firebase_signer_key.clone()?,
            salt_separator: self.firebase_salt_separator.clone()?,
            rounds: self.firebase_rounds?,
            mem_cost: self.firebase_mem_cost?,
        })
    }
}

pub(crate) async fn command(args: Args) -> Result<ExitCode> {
    let connection = args.target.connect_or_create().await?;
    let has_receiver = postern_shared::services::events::queues(&connection.cx.app.settings).next().is_some();
    anyhow::ensure!(has_receiver || !args.options.events, "--events needs a receiver: set WEBHOOK_URL or EVENT_BUS");
    if !args.options.dry_run {
        postern_shared::flows::accounts::admin::index_addresses_if_few(&connection.cx).await?;
    }
    let summary = import(&connection.cx, &args.file, &args.options).await?;
    output::line(summary.to_string().trim_end())?;
    Ok(if summary.rejected > 0 { ExitCode::from(SOME_REJECTED) } else { ExitCode::SUCCESS })
}
