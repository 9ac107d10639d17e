//! Checks whether a stack can be deployed to, and tells the operator how to recover if it cannot.

use std::collections::HashMap;

use anyhow::{Result, anyhow, bail};
use aws_sdk_cloudformation::Client;
use aws_sdk_cloudformation::error::ProvideErrorMetadata;
use aws_types::SdkConfig;
use postern_shared::services::aws;

use crate::program;
use crate::target::values_of;

/// Where `sam deploy --resolve-s3` keeps its bucket.
pub const SAMS_OWN_STACK: &str = "aws-sam-cli-managed-default";

/// Reads the state of CloudFormation stacks in one region.
pub struct Stacks {
    client: Client,
    region: String,
}

/// A stack that can be deployed to.
pub struct Ready {
    pub description: &'static str,
    /// The stack's parameters and outputs. This is empty if the stack has not been created yet.
    pub values: HashMap<String, String>,
}

impl Stacks {
    pub fn new(config: &SdkConfig, region: &str) -> Self {
        Self { client: Client::new(config), region: region.to_owned() }
    }

    /// Reads a stack, and fails with advice if its state does not allow a deploy.
    pub async fn ready(&self, name: &str) -> Result<Ready> {
        let new = |description| Ok(Ready { description, values: HashMap::new() });
        let reply = match self.client.describe_stacks().stack_name(name).send().await {
            // CloudFormation has no distinct error code for a missing stack.
            Err(error) if error.message().is_some_and(|message| message.ends_with("does not exist")) => {
                return new("new");
            }
            Err(error) if error.code() == Some("AccessDenied") => bail!(
                "may not read the stack {name}. With the role for GitHub, its StackName must be {name}.\n  {}",
                aws::describe(&error)
            ),
            reply => reply.map_err(|error| anyhow!("cannot read the stack {name}: {}", aws::describe(&error)))?,
        };
        let Some(stack) = reply.stacks().first() else { return new("new") };
        let state = stack.stack_status().map_or("in no state", |state| state.as_str());
        let which = format!("--stack-name {name} --region {}", self.region);
        let sam = program::sam_as_typed();
        let way_out = match state {
            // SAM can deploy from this state, except to its own stack.
            "REVIEW_IN_PROGRESS" if name != SAMS_OWN_STACK => {
                return new("REVIEW_IN_PROGRESS: an earlier deploy created nothing, so this is a first deploy");
            }
            "CREATE_COMPLETE"
            | "UPDATE_COMPLETE"
            | "UPDATE_ROLLBACK_COMPLETE"
            | "IMPORT_COMPLETE"
            | "IMPORT_ROLLBACK_COMPLETE" => return Ok(Ready { description: "exists", values: values_of(stack) }),
            "REVIEW_IN_PROGRESS" | "ROLLBACK_COMPLETE" | "ROLLBACK_FAILED" | "CREATE_FAILED" => {
                format!("Its first deploy failed. Delete it, then deploy again:\n  {sam} delete {which}")
            }
            "DELETE_FAILED" => format!("Finish deleting it, then deploy again:\n  {sam} delete {which}"),
            "UPDATE_FAILED" => format!("Roll it back, then deploy again:\n  aws cloudformation rollback-stack {which}"),
            "UPDATE_ROLLBACK_FAILED" => {
                format!(
                    "Finish its rollback, then deploy again:\n  aws cloudformation continue-update-rollback {which}"
                )
            }
            busy if busy.ends_with("_IN_PROGRESS") => bail!("the stack {name} is {busy}. Wait until that has finished"),
            _ => format!("See its events:\n  aws cloudformation describe-stack-events {which}"),
        };
        bail!("the stack {name} is {state}.\n{}{way_out}", self.first_failure(name).await.unwrap_or_default())
    }

    /// Describes the first failure of the stack's last operation. The failures after it are only its consequences.
    pub async fn first_failure(&self, name: &str) -> Option<String> {
        let mut events = self.client.describe_stack_events().stack_name(name).into_paginator().items().send();
        let mut first = None;
        while let Some(Ok(event)) = events.next().await {
            let reason = event.resource_status_reason().unwrap_or_default();
            if reason == "User Initiated" {
                break;
            }
            if event.resource_status().is_some_and(|status| status.as_str().ends_with("_FAILED"))
                && !reason.contains("cancelled")
            {
                first = Some(format!("  {}: {reason}\n{}", event.logical_resource_id()?, self.advice(name, reason)));
            }
        }
        first
    }

    fn advice(&self, name: &str, reason: &str) -> String {
        if reason.contains("MemorySize") {
            "This account caps a function's memory. Next time give MaxMemory=512.\n".into()
        } else if reason.contains("/postern/") && reason.contains("already exists") {
            let region = &self.region;
            format!(
                "An earlier stack left its log:\n  aws logs delete-log-group --log-group-name /postern/{name} --region {region}\n"
            )
        } else {
            String::new()
        }
    }
}
