//! `postern mail`

use anyhow::{Context, Result, anyhow, ensure};
use clap::Subcommand;
use futures_util::TryStreamExt;
use postern_shared::flows::accounts::Email;
use postern_shared::flows::accounts::admin::undelivered;
use postern_shared::services::aws;
use postern_shared::services::mail::outbox;
use postern_shared::services::mail::suppression::{self, Suppression};

use super::{mail_templates, mail_test, output};
use crate::outbox_report;
use crate::target::{Connection, DeployedStack, Target};

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    target: Target,
}

#[derive(Subcommand)]
enum Action {
    /// Send one email, and explain a failure
    Test {
        #[arg(value_parser = Email::parse)]
        address: Email,
    },
    /// Replace the subject, text or HTML of any email
    #[command(subcommand)]
    Templates(mail_templates::Action),
    #[command(flatten)]
    OutboxAction(OutboxAction),
}

#[derive(Subcommand)]
enum OutboxAction {
    /// Show the emails that have not been sent, and why
    List,
    /// Retry every unsent email, including those that failed, and empty the dead-letter queue
    Resend,
    /// Show the email addresses that bounced or complained
    Suppressed,
    /// Allow email to a suppressed recipient again
    Unsuppress {
        #[arg(value_parser = Email::parse)]
        address: Email,
    },
}

pub async fn run(args: Args) -> Result<()> {
    match args.action {
        Action::Test { address } => mail_test::run(&args.target, &address).await,
        Action::Templates(action) => mail_templates::run(&args.target, action).await,
        Action::OutboxAction(action) => run_outbox_action(&args.target.connect().await?, action).await,
    }
}

async fn run_outbox_action(connection: &Connection, action: OutboxAction) -> Result<()> {
    let cx = &connection.cx;
    match action {
        OutboxAction::List => {
            let items = outbox::waiting(&cx.app).await?;
            let rows = items.iter().zip(outbox_report::states(&cx.app, &items).await?).map(|(item, state)| {
                let to = item.recipient(&cx.app).map_or_else(|| "?".into(), |to| to.to_string());
                [output::time(item.queued_at), to, state]
            });
            output::table(Some(["QUEUED", "TO", "STATE"]), rows)?;
        }
        OutboxAction::Resend => {
            let items = outbox::waiting(&cx.app).await?;
            for item in &items {
                outbox::resend(&cx.app, item).await?;
            }
            if let Some(stack) = &connection.stack {
                empty_dead_letter_queue(stack).await?;
            }
            output::line(format!("Queued {} letters again.", items.len()))?;
        }
        OutboxAction::Suppressed => {
            let rows = cx
                .app
                .store
                .each::<Suppression>()
                .map_ok(|s| [s.email.to_string(), s.reason.clone(), output::time(s.since)]);
            output::table(Some(["ADDRESS", "REASON", "SINCE"]), rows.try_collect::<Vec<_>>().await?)?;
        }
        OutboxAction::Unsuppress { address } => {
            let mut lifted = undelivered::lift_here(cx, &address).await?;
            if let Some(stack) = connection.stack.as_ref().filter(|stack| stack.value("MailServer").is_none()) {
                lifted |= suppression::lift_in_ses(&stack.aws, &address)
                    .await
                    .context("the suppression was removed here, but not from SES's own list")?;
            }
            ensure!(lifted, "{address} was not suppressed");
            output::line(format!("{address} is no longer suppressed."))?;
        }
    }
    Ok(())
}

/// The dead-letter queue holds only positions in the stream, so purging it loses nothing. The emails themselves never
/// left the outbox.
async fn empty_dead_letter_queue(stack: &DeployedStack) -> Result<()> {
    let request = aws_sdk_sqs::Client::new(&stack.aws).purge_queue().queue_url(stack.output("DeadLetterQueueUrl")?);
    match request.send().await {
        Err(error) if !error.as_service_error().is_some_and(|e| e.is_purge_queue_in_progress()) => {
            Err(anyhow!("the emails are queued, but the dead-letter queue was not emptied: {}", aws::describe(&error)))
        }
        _ => Ok(()),
    }
}
