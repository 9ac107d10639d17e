//! `postern events`

use anyhow::Result;
use clap::Subcommand;
use postern_shared::App;
use postern_shared::services::events::{self, OutboxItem};
use postern_shared::services::store::Stored;
use serde_json::Value;

use super::output;
use crate::outbox_report;
use crate::target::Target;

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
    /// Retry every undelivered event now, including those that failed
    Resend,
}

pub async fn run(args: Args) -> Result<()> {
    let connection = args.target.connect().await?;
    let app = &connection.cx.app;
    let items = events::waiting(app).await?;
    match args.action {
        Action::List { json } => list(app, &items, json).await,
        Action::Resend => {
            for item in &items {
                events::resend(app, item).await?;
            }
            Ok(output::line(format!("Queued {} events again.", items.len()))?)
        }
    }
}

async fn list(app: &App, items: &[Stored<OutboxItem>], json: bool) -> Result<()> {
    let mut entries = Vec::new();
    for (item, state) in items.iter().zip(outbox_report::states(app, items).await?) {
        entries.push((item, outbox_report::describe(item.lane, item.event(app).as_ref(), &state)));
    }
    if json {
        return Ok(output::json(&Value::from_iter(entries.into_iter().map(|(_, entry)| entry)))?);
    }
    let rows = entries.iter().map(|(item, entry)| {
        let text = |name: &str| entry[name].as_str().unwrap_or("?").to_owned();
        let user = entry["data"]["email"].as_str().or(entry["data"]["user_id"].as_str()).unwrap_or("?").to_owned();
        [output::time(item.queued_at), text("id"), text("type"), user, text("to"), text("state")]
    });
    Ok(output::table(Some(["QUEUED", "ID", "TYPE", "USER", "TO", "STATE"]), rows)?)
}
