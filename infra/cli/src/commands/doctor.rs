//! `postern doctor`

use std::process::ExitCode;

use anyhow::{Context as _, Result, anyhow};
use chrono::TimeDelta;
use postern_shared::Context;
use postern_shared::services::aws;
use postern_shared::services::events::{self, Bus, OutboxItem};
use postern_shared::services::mail::outbox;
use postern_shared::services::store::Stored;

use super::output;
use crate::deploy::smoke_test;
use crate::target::{DeployedStack, connect_to_stack};

#[derive(clap::Args)]
pub struct Args {
    /// The deployed stack, reached with your AWS profile and region
    #[arg(long, value_name = "NAME")]
    stack: String,
}

/// The result of one check.
enum Finding {
    Pass(String),
    /// The stack works, but is not as safe as it could be.
    Warning {
        problem: &'static str,
        remedy: &'static str,
    },
    Failure {
        problem: String,
        remedy: String,
    },
}

fn fail(problem: impl Into<String>, remedy: impl Into<String>) -> Result<Finding> {
    Ok(Finding::Failure { problem: problem.into(), remedy: remedy.into() })
}

fn pass(state: impl Into<String>) -> Result<Finding> {
    Ok(Finding::Pass(state.into()))
}

pub async fn run(args: Args) -> Result<ExitCode> {
    let connection = connect_to_stack(&args.stack, None).await?;
    let (cx, stack) = (&connection.cx, connection.stack.as_ref().context("no stack")?);
    let mut checks = vec![("Health", health(cx, stack).await)];
    match stack.value("MailServer") {
        Some(server) => {
            checks.push(("Mail server", pass(format!("email goes through {server}, so SES is not checked"))))
        }
        None => checks.extend([("SES sandbox", sandbox(stack).await), ("Sender identity", sender(cx, stack).await)]),
    }
    checks.extend([("TTL", ttl(cx).await), ("Backups", backups(cx).await), ("Outbox", stuck_mail(cx, stack).await)]);
    if events::queues(&cx.app.settings).next().is_some() {
        checks.push(("Events", stuck_events(cx, stack).await));
    }
    checks.extend(proxy(stack).map(|finding| ("Proxy", Ok(finding))));

    let none_failed =
        checks.iter().all(|(_, finding)| matches!(finding, Ok(Finding::Pass(_) | Finding::Warning { .. })));
    for (name, finding) in checks {
        output::line(match finding {
            Ok(Finding::Pass(state)) => format!("ok    {name}: {state}"),
            Ok(Finding::Warning { problem, remedy }) => format!("WARN  {name}: {problem}\n      {remedy}"),
            Ok(Finding::Failure { problem, remedy }) => format!("FAIL  {name}: {problem}\n      {remedy}"),
            Err(error) => {
                let cause = error.downcast_ref::<postern_shared::Error>().and_then(|e| e.cause().map(str::to_owned));
                let cause = cause.unwrap_or_else(|| error.to_string());
                format!(
                    "FAIL  {name}: could not be checked: {cause}\n      See that your AWS profile may make this call."
                )
            }
        })?;
    }
    Ok(if none_failed { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}

async fn health(cx: &Context, stack: &DeployedStack) -> Result<Finding> {
    let url = format!("{}/health", cx.public_url);
    match smoke_test::status(&url).await {
        Some(200) => pass(format!("{url} answers 200")),
        Some(status) => {
            fail(format!("{url} answers {status}"), format!("Read the cause: aws logs tail /postern/{}", stack.name))
        }
        None => fail(
            format!("{url} cannot be reached"),
            "With a custom domain, point its DNS at the stack's DomainTarget output.",
        ),
    }
}

async fn sandbox(stack: &DeployedStack) -> Result<Finding> {
    let account =
        aws_sdk_sesv2::Client::new(&stack.aws).get_account().send().await.map_err(|e| anyhow!(aws::describe(&e)))?;
    match (account.production_access_enabled, account.sending_enabled) {
        (true, true) => pass("the account has production access"),
        (false, _) => fail(
            "the account is in the sandbox, so SES delivers only to verified recipients",
            "Ask for production access: aws sesv2 put-account-details --production-access-enabled \
             --mail-type TRANSACTIONAL --website-url https://YOUR-SITE",
        ),
        (true, false) => fail("sending is paused", "See the reason under Account dashboard in the SES console."),
    }
}

/// Checks that SES has verified the sender. SES accepts the email address itself, its domain, or any parent domain.
async fn sender(cx: &Context, stack: &DeployedStack) -> Result<Finding> {
    let sender = cx.app.settings.mail.sender_as_written.as_deref().context("the stack has no MailDefaultSender")?;
    let domain = sender.rsplit('@').next().unwrap_or_default().to_lowercase();
    let domains =
        std::iter::successors(Some(domain.as_str()), |domain| domain.split_once('.').map(|(_, parent)| parent));
    let (ses, mut pending) = (aws_sdk_sesv2::Client::new(&stack.aws), None);
    for identity in [sender].into_iter().chain(domains.filter(|domain| domain.contains('.'))) {
        match ses.get_email_identity().email_identity(identity).send().await {
            Ok(found) if found.verified_for_sending_status => return pass(format!("{identity} is verified")),
            Ok(_) => pending = pending.or(Some(identity)),
            Err(error) if error.as_service_error().is_some_and(|e| e.is_not_found_exception()) => {}
            Err(error) => return Err(anyhow!(aws::describe(&error))),
        }
    }
    match pending {
        Some(identity) => fail(
            format!("{identity} is not verified yet"),
            "Follow the link that SES emailed or, for a domain, add its DKIM records.",
        ),
        None => fail(
            format!("SES does not know {sender}"),
            format!("Run: aws sesv2 create-email-identity --email-identity {sender}"),
        ),
    }
}

fn proxy(stack: &DeployedStack) -> Option<Finding> {
    match (stack.value("TrustedIpHeader"), stack.value("ProxySecretIsSet") == Some("true")) {
        (None, false) => None,
        (Some(header), true) => Some(Finding::Pass(format!("{header} is trusted only with the proxy's secret"))),
        (Some(_), false) => Some(Finding::Warning {
            problem: "anyone who calls the API directly can forge TrustedIpHeader, and escape the rate limits per IP address",
            remedy: "Have your proxy send a secret in X-Proxy-Secret, then deploy it as TrustedProxySecret.",
        }),
        (None, true) => Some(Finding::Warning {
            problem: "TrustedProxySecret does nothing without TrustedIpHeader, so all your proxy's clients count as one",
            remedy: "Set TrustedIpHeader to the header in which your proxy puts the client's IP address.",
        }),
    }
}

async fn ttl(cx: &Context) -> Result<Finding> {
    match cx.app.store.tables_without_ttl().await?.first() {
        None => pass("expired items are removed from both tables"),
        Some(table) => fail(
            format!("expired items stay in {table}"),
            format!(
                "Run: aws dynamodb update-time-to-live --table-name {table} --time-to-live-specification Enabled=true,AttributeName=ttl"
            ),
        ),
    }
}

async fn backups(cx: &Context) -> Result<Finding> {
    if cx.app.store.is_backed_up().await? {
        return pass("point-in-time recovery is on");
    }
    let table = &cx.app.settings.accounts_table;
    fail(
        "point-in-time recovery is off",
        format!(
            "Run: aws dynamodb update-continuous-backups --table-name {table} --point-in-time-recovery-specification PointInTimeRecoveryEnabled=true"
        ),
    )
}

async fn stuck_mail(cx: &Context, stack: &DeployedStack) -> Result<Finding> {
    match count_stuck(cx, &outbox::waiting(&cx.app).await?) {
        0 => pass("no email is stuck"),
        stuck => fail(
            format!("{stuck} emails have not been sent"),
            format!(
                "See why with `postern mail list --stack {}`, fix the cause, then run `postern mail resend`.",
                stack.name
            ),
        ),
    }
}

async fn stuck_events(cx: &Context, stack: &DeployedStack) -> Result<Finding> {
    if let Some(bus) = &cx.app.settings.callbacks.bus
        && !Bus::new(bus, &stack.aws).exists().await?
    {
        return fail(
            format!("there is no bus {bus}, and EventBridge drops its events"),
            "Create it, or correct EventBus.",
        );
    }
    match count_stuck(cx, &events::waiting(&cx.app).await?) {
        0 => pass("no event is stuck"),
        stuck => fail(
            format!("{stuck} events have not been delivered"),
            format!(
                "See why with `postern events list --stack {}`, fix the cause, then run `postern events resend`.",
                stack.name
            ),
        ),
    }
}

fn count_stuck(cx: &Context, items: &[Stored<OutboxItem>]) -> usize {
    items.iter().filter(|item| item.failure.is_some() || cx.now() - item.queued_at > TimeDelta::minutes(5)).count()
}
