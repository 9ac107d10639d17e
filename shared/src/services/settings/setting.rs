//! What a setting is: a name, the form of its value, a default, and a description.

use super::values::{Form, Shape};

/// Which functions are given a setting on AWS, and from where.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scope {
    /// A template parameter, for every function.
    All,
    /// A template parameter, for the mailer alone.
    Mailer,
    /// The stack works the value out itself.
    Stack,
}

/// What happens when a setting is not set.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fallback {
    /// A default, written as an operator would write it. It goes through the same parser as their value.
    Value(&'static str),
    /// There is no default. The text describes what happens without a value.
    Unset(&'static str),
    /// A deploy to AWS must give a value.
    RequiredOnAws,
}

/// Everything that the CloudFormation template and the manual say about a setting.
#[derive(Clone, Copy, Debug)]
pub struct Declaration {
    pub name: &'static str,
    /// The setting's heading in the manual, and its group in the CloudFormation console.
    pub section: &'static str,
    pub shape: Shape,
    pub fallback: Fallback,
    pub scope: Scope,
    /// The lines of the setting's doc comment.
    pub(super) lines: &'static [&'static str],
}

impl Declaration {
    /// The setting's description, in Markdown.
    pub fn sentence(&self) -> String {
        self.lines.concat().trim().to_owned()
    }

    /// The template parameter: `AppName` for `APP_NAME`.
    pub fn parameter(&self) -> String {
        self.name.split('_').map(|word| word[..1].to_owned() + &word[1..].to_lowercase()).collect()
    }

    pub fn may_be_an_arn(&self) -> bool {
        self.is_secret() && self.scope != Scope::Stack
    }

    pub fn is_secret(&self) -> bool {
        matches!(self.shape, Shape::Secret { .. })
    }
}

/// A setting's declaration, together with the parser for its value.
pub(super) struct Setting<T> {
    pub declared: Declaration,
    pub form: Form<T>,
}

impl<T> Setting<T> {
    pub const fn new(section: &'static str, name: &'static str, lines: &'static [&'static str], form: Form<T>) -> Self {
        let (shape, fallback) = (form.shape, Fallback::Unset("None"));
        Self { declared: Declaration { name, section, shape, fallback, scope: Scope::All, lines }, form }
    }

    pub const fn default(mut self, value: &'static str) -> Self {
        self.declared.fallback = Fallback::Value(value);
        self
    }

    pub const fn otherwise(mut self, description: &'static str) -> Self {
        self.declared.fallback = Fallback::Unset(description);
        self
    }

    pub const fn required_on_aws(mut self) -> Self {
        self.declared.fallback = Fallback::RequiredOnAws;
        self
    }

    pub const fn scope(mut self, scope: Scope) -> Self {
        self.declared.scope = scope;
        self
    }
}
