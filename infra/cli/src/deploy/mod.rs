//! `postern deploy`. Every check that can run before the long build does so.

mod parameters;
pub mod smoke_test;
mod stack;
mod value_checks;

use anyhow::{Context, Result, anyhow, bail, ensure};
use postern_shared::services::aws;

use self::parameters::{Parameters, Rules};
use self::stack::{SAMS_OWN_STACK, Stacks};
use crate::commands::output;
use crate::program;
use crate::target::operators_aws;
use crate::template::ARCHITECTURES;

#[derive(clap::Args)]
pub struct Args {
    /// The email address to send from
    #[arg(long, value_name = "ADDRESS")]
    sender: String,
    #[arg(long, value_name = "NAME", default_value = "postern")]
    stack: String,
    /// [default: x86_64, or an archive's own]
    #[arg(long, value_parser = ARCHITECTURES)]
    arch: Option<String>,
    /// [default: the stack's, or rest]
    #[arg(long, value_parser = ["rest", "http"])]
    gateway: Option<String>,
    /// Agree to replace a stack's API with one of the other kind
    #[arg(long)]
    switch_gateway: bool,
    /// Template parameters. One that is not given keeps the stack's value
    #[arg(value_name = "Name=value")]
    parameters: Vec<String>,
}

pub async fn run(args: Args) -> Result<()> {
    let template = std::fs::read_to_string("template.yaml");
    let rules = Rules::of(&template.context("there is no template.yaml here. Run this in a checkout or an archive")?);
    let mut given = Parameters::default();
    given.set("MailDefaultSender", &args.sender);
    given.set("Architecture", args.arch.as_deref().unwrap_or(rules.default_of("Architecture")));
    if let Some(gateway) = &args.gateway {
        given.set("Gateway", gateway);
    }
    given.add_words(&args.parameters)?;
    rules.check(&given)?;
    let mut sam_deploy = program::sam()?;

    // SAM does not read AWS_REGION, so the region that is resolved here is passed to it.
    let config = operators_aws().await?;
    let region = config.region().map(ToString::to_string).unwrap_or_default();
    let caller = aws_sdk_sts::Client::new(&config).get_caller_identity().send().await;
    let caller = caller.map_err(|error| anyhow!("cannot reach AWS. Check AWS_PROFILE: {}", aws::describe(&error)))?;
    let (name, account) = (&args.stack, caller.account().unwrap_or_default());
    output::line(format!("Account  {account}\nRegion   {region}"))?;
    value_checks::check(&given, name, account, &region)?;

    let stacks = Stacks::new(&config, &region);
    stacks.ready(SAMS_OWN_STACK).await?;
    let found = stacks.ready(name).await?;
    output::line(format!("Stack    {name} ({})", found.description))?;
    let (before, after) = (Parameters::default().over(&found.values, &rules), given.over(&found.values, &rules));
    after.check_together(&given, &before)?;
    if !found.values.is_empty() {
        check_gateway_switch(&before, &after, args.switch_gateway)?;
    }

    program::build_functions(given.get("Architecture"), None)?;
    sam_deploy.args([
        "deploy",
        "--stack-name",
        name,
        "--region",
        &region,
        "--resolve-s3",
        "--no-fail-on-empty-changeset",
    ]);
    sam_deploy.args(["--capabilities", "CAPABILITY_IAM", "--parameter-overrides"]).args(given.for_sam());
    if let Err(failure) = program::run(&mut sam_deploy) {
        // A failed update is rolled back, which leaves the stack ready.
        stacks.ready(name).await?;
        let cause = stacks.first_failure(name).await.map(|cause| format!(". The stack's last failure:\n{cause}"));
        bail!("{failure}{}", cause.unwrap_or_default().trim_end());
    }

    let outputs = Parameters::from(stacks.ready(name).await?.values);
    smoke_test::call(outputs.get("GatewayUrl")).await.map_err(|error| {
        anyhow!("the stack is deployed, but {error}.\n  See why: aws logs tail /postern/{name} --region {region}")
    })?;
    Ok(output::line(next_steps(name, &region, &outputs))?)
}

/// Checks a change between a REST API and an HTTP API, which the operator must agree to.
fn check_gateway_switch(before: &Parameters, after: &Parameters, is_agreed: bool) -> Result<()> {
    let (from, to) = (before.get("Gateway"), after.get("Gateway"));
    if from == to {
        return Ok(());
    }
    // CloudFormation would add the new mapping before it removes the old.
    ensure!(
        before.get("DomainName").is_empty() || after.get("DomainName").is_empty(),
        "a domain cannot move from a {from} API to a {to} API in one deploy. Switch with DomainName= empty, then \
         deploy again with the domain"
    );
    ensure!(
        is_agreed,
        "this replaces the stack's {from} API with a {to} API, at a new URL. Unless you have a domain of your own, \
         that changes the tokens' issuer and makes every passkey stop working.\n  \
         Read \"Switching a stack\" in docs/reference/deployment.md, then add --switch-gateway (with make, in ARGS=)"
    );
    Ok(())
}

fn next_steps(stack: &str, region: &str, outputs: &Parameters) -> String {
    let (url, sender) = (outputs.get("ApiUrl"), outputs.get("MailDefaultSender"));
    let mut text = format!("\nPostern is at {url}\nIts health route and its keys answer.\n");
    if !outputs.get("DomainTarget").is_empty() && outputs.get("HostedZoneId").is_empty() {
        text += &format!("\nPoint the domain's DNS record at {}\n", outputs.get("DomainTarget"));
    }
    if outputs.get("MailServer").is_empty() {
        text += &format!(
            "\nNo email is sent until SES has verified {sender} or its domain. If it has not yet:\n  \
             aws sesv2 create-email-identity --email-identity {sender} --region {region}\n"
        );
    }
    let postern = format!("AWS_REGION={region} {}", std::env::args().next().unwrap_or_default());
    text + &format!(
        "\nThen check the rest:\n  {postern} doctor --stack {stack}\n  {postern} mail test {sender} --stack {stack}"
    )
}
