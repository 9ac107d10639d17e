//! `postern events`

use anyhow::Result;
use clap::Subcommand;
use postern_shared::App;
use postern_shared::services::events::{self, Letter};
use postern_shared::services::store::Stored;
use serde_json::Value;

use super::output;
use crate::target::Target;
use crate::undelivered;

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    target: Target,
}

#[derive(Subcommand)]
enum Action {
    /// Show the events that have not been delivered, and why
    List {
        /// Print JSON, with each event's data
        #[arg(long)]
        json: bool,
    },
    /// Try all of them again now, dead ones included
    Resend,
}

pub async fn run(args: Args) -> Result<()> {
    let connection = args.target.connect().await?;
    let app = &connection.cx.app;
    let letters = events::waiting(app).await?;
    match args.action {
        Action::List { json } => list(app, &letters, json).await,
        Action::Resend => {
            for letter in &letters {
                events::resend(app, letter).await?;
            }
            Ok(output::line(format!("Queued {} events again.", letters.len()))?)
        }
    }
}

async fn list(app: &App, letters: &[Stored<Letter>], json: bool) -> Result<()> {
    let mut entries = Vec::new();
    for (letter, state) in letters.iter().zip(undelivered::states(app, letters).await?) {
        entries.push((letter, undelivered::describe(letter.lane, letter.event(app).as_ref(), &state)));
    }
    if json {
        return Ok(output::json(&Value::from_iter(entries.into_iter().map(|(_, entry)| entry)))?);
    }
    let rows = entries.iter().map(|(letter, entry)| {
        let text = |name: &str| entry[name].as_str().unwrap_or("?").to_owned();
        let user = entry["data"]["email"].as_str().or(entry["data"]["user_id"].as_str()).unwrap_or("?").to_owned();
        [output::time(letter.queued_at), text("id"), text("type"), user, text("to"), text("state")]
    });
    Ok(output::table(Some(["QUEUED", "ID", "TYPE", "USER", "TO", "STATE"]), rows)?)
}
