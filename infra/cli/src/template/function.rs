//! A function's resource and role.

use std::borrow::Borrow;

use askama::Template;
use postern_functions::function::{Action, Declaration, Grant, Memory};

use super::list;

/// One function's part of the template. It ends in the function's own policy statements, so the lines after it can add
/// more statements, and then other properties.
#[derive(Template)]
#[template(path = "../../stack/function.yaml", escape = "none")]
pub struct FunctionResource {
    pub id: String,
    declared: Declaration,
    is_prebuilt: bool,
}

impl FunctionResource {
    pub fn new(declared: Declaration, is_prebuilt: bool) -> Self {
        Self { id: logical_id(declared.name), declared, is_prebuilt }
    }

    fn grants(&self) -> impl Iterator<Item = Grant> {
        [self.declared.reads, self.declared.writes].into_iter().flatten()
    }

    fn has_own_rights(&self) -> bool {
        self.grants().next().is_some() || self.declared.lists || self.declared.clears_failed_logins
    }
}

/// The prefix of the logical ids of a function's resources: `VerifyEmail` for `verify-email`.
pub fn logical_id(binary: &str) -> String {
    binary.split('-').map(|word| word[..1].to_uppercase() + &word[1..]).collect()
}

/// The grant's IAM actions, as a YAML list.
pub fn actions(grant: impl Borrow<Grant>) -> String {
    list(grant.borrow().actions.iter().map(|action| match action {
        Action::Get => "dynamodb:GetItem",
        Action::BatchGet => "dynamodb:BatchGetItem",
        Action::Query => "dynamodb:Query",
        Action::Put => "dynamodb:PutItem",
        Action::Update => "dynamodb:UpdateItem",
        Action::Delete => "dynamodb:DeleteItem",
    }))
}

/// The patterns of the partition keys that the grant covers, as a YAML list.
pub fn keys(grant: impl Borrow<Grant>) -> String {
    list(grant.borrow().kinds.iter().map(|kind| format!("{}#*", kind.name())))
}
