//! `postern keys`

use anyhow::Result;
use chrono::TimeDelta;
use clap::Subcommand;
use postern_shared::services::tokens::keys::{self, RotationMode};

use super::output;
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
    /// Show the published keys
    List,
    /// Publish a new key now, and sign with it later. Nobody is logged out
    Rotate {
        /// Minutes until it signs. API Gateway's JWT authorizer caches keys for up to 120
        #[arg(long, value_name = "MINUTES", default_value_t = 130)]
        after: u16,
        /// For a leaked key: sign with the new one at once, and withdraw all others
        #[arg(long, conflicts_with = "after")]
        revoke: bool,
    },
}

pub async fn run(args: Args) -> Result<()> {
    let connection = args.target.connect().await?;
    let cx = &connection.cx;
    let ring = match args.action {
        Action::List => keys::latest_ring(&cx.app).await?,
        Action::Rotate { revoke: true, .. } => keys::rotate(cx, RotationMode::RevokeOthers).await?,
        Action::Rotate { after, .. } => keys::rotate(cx, RotationMode::After(TimeDelta::minutes(after.into()))).await?,
    };
    let now = cx.now();
    let rows = ring.published(now).map(|key| {
        let state = match ring.signing(now) {
            Some(signing) if signing.kid == key.kid => "signing",
            _ if key.signs_from > now => "waiting",
            _ => "verifying",
        };
        [
            key.kid.clone(),
            state.into(),
            output::time(key.signs_from),
            key.retires_at.map(output::time).unwrap_or_default(),
        ]
    });
    output::table(Some(["KID", "STATE", "SIGNS FROM", "PUBLISHED UNTIL"]), rows)?;
    if matches!(args.action, Action::Rotate { revoke: true, .. }) {
        let minutes = keys::CACHE_LIFETIME.num_minutes();
        output::complain(format!(
            "Nothing more is signed with the withdrawn keys. Functions refuse their tokens within {minutes} minutes."
        ));
    }
    Ok(())
}
