//! `template.yaml`: the hand-written parts in `infra/stack`, filled in from the declarations of the
//! functions, routes and settings. The manual's page of settings is made here too.

mod function;
mod manual;
mod parameter;
mod paths;

use std::borrow::Borrow;

use askama::Template;
use postern_functions::function::{
    ACCOUNT_READS, AUTHORIZER, Declaration, EVENT_SENDER, Function, HISTORY_WRITES, MAIL_FEEDBACK, MAILER, Memory,
};
use postern_shared::services::settings::{self, DECLARED, Scope};

use self::function::FunctionResource;
pub(crate) use self::function::logical_id;
pub use self::manual::SettingsPage;

pub const ARCHITECTURES: [&str; 2] = ["x86_64", "arm64"];
/// CloudFormation has no arithmetic, so `MaxMemory` is one of these.
const MEMORY_CAPS: [u32; 4] =
    [Memory::Small.megabytes(), 512, Memory::FirstKey.megabytes(), Memory::Hashing.megabytes()];

#[derive(Template)]
#[template(path = "../../stack/stack.yaml", escape = "none")]
pub struct Stack<'a> {
    /// Set for a release archive, whose functions are zipped beside the template: the architecture that they were built
    /// for.
    pub archive: Option<&'a str>,
}

impl Stack<'_> {
    fn architectures(&self) -> Vec<&str> {
        self.archive.map_or(ARCHITECTURES.into(), |built_for| vec![built_for])
    }

    fn function(&self, declared: impl Borrow<Declaration>) -> FunctionResource {
        FunctionResource::new(*declared.borrow(), self.archive.is_some())
    }

    fn parameter_sections(&self) -> impl Iterator<Item = &'static [settings::Declaration]> {
        sections().filter(|section| section[0].scope != Scope::Stack)
    }

    fn secrets(&self, scope: Scope) -> impl Iterator<Item = &'static settings::Declaration> {
        self.variables(scope).filter(|setting| setting.may_be_an_arn())
    }

    /// The settings that are passed to the functions unchanged. `PUBLIC_URL` is left out, because the stack has a
    /// fallback for it.
    fn variables(&self, scope: Scope) -> impl Iterator<Item = &'static settings::Declaration> {
        DECLARED.iter().filter(move |setting| setting.scope == scope && setting.name != "PUBLIC_URL")
    }
}

fn sections() -> impl Iterator<Item = &'static [settings::Declaration]> {
    DECLARED.chunk_by(|a, b| a.section == b.section)
}

/// A YAML list of strings, on one line.
fn list<S: AsRef<str>>(items: impl IntoIterator<Item = S>) -> String {
    format!("[{}]", items.into_iter().map(|item| quoted(item.as_ref())).collect::<Vec<_>>().join(", "))
}

/// JSON's strings are YAML's too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}
