//! `postern mail test`

use std::time::Duration;

use anyhow::{Result, bail, ensure};
use postern_shared::flows::accounts::Email;
use postern_shared::services::aws;
use postern_shared::services::mail::outbox::{self, OutboxItem};
use postern_shared::services::mail::{self, Rendered, SendError, suppression};
use postern_shared::services::settings::Environment;
use postern_shared::services::store::Item;
use postern_shared::{App, Settings};

use super::output;
use crate::local;
use crate::target::Target;

/// Enough polls for the mailer's cold start, and for a send to time out.
const MAX_POLLS: u32 = 160;
const POLL_INTERVAL: Duration = Duration::from_millis(250);

pub async fn run(target: &Target, to: &Email) -> Result<()> {
    let env = Environment::of_process();
    let outcome = if target.is_local() && env.get("MAIL_SERVER").is_some() {
        send_from_here(env, to).await?
    } else {
        send_through_the_mailer(target, to).await?
    };
    match outcome {
        Ok(()) => Ok(output::line(format!("The email to {to} was accepted. If it does not arrive, look in spam."))?),
        Err(reason) => bail!("the email to {to} was not sent.\n  {reason}"),
    }
}

async fn send_from_here(env: Environment, to: &Email) -> Result<Result<(), String>> {
    let env = local::environment(env, "http://127.0.0.1:0", "a root secret that sending has no use for");
    let config = aws::config(&env)?;
    let settings = Settings::from_env(&local::with_secrets(&env, &config).await?)?;
    let sent = mail::transport(&settings, &config)?.send(&Rendered::test(&settings.brand, to)?).await;
    Ok(sent.map_err(|(SendError::Temporary(reason) | SendError::Permanent(reason))| reason))
}

/// Queues the test email for the mailer, so that the test uses the mailer's own role, network and password.
async fn send_through_the_mailer(target: &Target, to: &Email) -> Result<Result<(), String>> {
    let connection = target.connect().await?;
    ensure!(connection.has_mailer(), "nothing here sends email. Set MAIL_SERVER, start `postern dev`, or give --stack");
    let app = &connection.cx.app;
    ensure!(
        !suppression::is_suppressed(app, to).await?,
        "{to} is suppressed. Allow it again with `postern mail unsuppress`"
    );
    let item = outbox::queue_test(&connection.cx, to).await?;
    let outcome = wait_for_delivery(app, &item).await;
    outbox::discard(app, &item).await?;
    outcome
}

async fn wait_for_delivery(app: &App, item: &OutboxItem) -> Result<Result<(), String>> {
    for _ in 0..MAX_POLLS {
        tokio::time::sleep(POLL_INTERVAL).await;
        let Some(item) = app.store.get::<OutboxItem>(&item.key()).await? else { return Ok(Ok(())) };
        let last_reason = outbox::last_reasons(app, std::slice::from_ref(&item)).await?.into_values().next();
        if let Some(reason) = item.failure.clone().or(last_reason) {
            return Ok(Err(reason));
        }
    }
    Ok(Err("The mailer did not take it in time. It may be behind, or failing to start: see its log.".into()))
}
