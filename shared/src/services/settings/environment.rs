//! Reading environment variables, and reporting which ones are wrong.

use std::collections::BTreeMap;
use std::fmt;

use super::declared::DECLARED;
use super::setting::{Fallback, Setting};
use super::values::is_secret_arn;

/// Variables by name. An empty value counts as unset, which is how CloudFormation leaves one out.
#[derive(Clone, Default)]
pub struct Environment(BTreeMap<String, String>);

impl Environment {
    pub fn of_process() -> Self {
        std::env::vars_os().filter_map(|(k, v)| Some((k.into_string().ok()?, v.into_string().ok()?))).collect()
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|value| !value.trim().is_empty())
    }

    /// The secret settings that are given as an ARN, with the ARN.
    pub fn secret_arns(&self) -> impl Iterator<Item = (&'static str, &str)> {
        let secrets = DECLARED.iter().filter(|setting| setting.may_be_an_arn());
        secrets.filter_map(|setting| Some((setting.name, self.get(setting.name).filter(|v| is_secret_arn(v))?.trim())))
    }

    pub fn set(&mut self, name: &str, value: impl Into<String>) {
        self.0.insert(name.to_owned(), value.into());
    }

    pub fn set_default(&mut self, name: &str, value: impl Into<String>) {
        if self.get(name).is_none() {
            self.set(name, value);
        }
    }
}

impl<K: Into<String>, V: Into<String>> FromIterator<(K, V)> for Environment {
    fn from_iter<I: IntoIterator<Item = (K, V)>>(pairs: I) -> Self {
        Self(pairs.into_iter().map(|(name, value)| (name.into(), value.into())).collect())
    }
}

/// Shows only the names, because some values are secrets.
impl fmt::Debug for Environment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

#[derive(Debug, thiserror::Error)]
#[error("{}", .0.join("\n"))]
pub struct SettingsError(Vec<String>);

impl SettingsError {
    pub fn about(name: &str, problem: impl fmt::Display) -> Self {
        Self(vec![format!("{name}: {problem}")])
    }
}

/// Parses settings and collects every problem, so that one failed start reports them all.
pub(super) struct Reader<'a> {
    env: &'a Environment,
    problems: Vec<String>,
}

impl<'a> Reader<'a> {
    pub fn new(env: &'a Environment) -> Self {
        Self { env, problems: Vec::new() }
    }

    pub fn is_set<T>(&self, setting: Setting<T>) -> bool {
        self.env.get(setting.declared.name).is_some()
    }

    /// Returns `None` if the setting is unset or invalid. An invalid value is also recorded as a problem.
    pub fn optional<T>(&mut self, setting: Setting<T>) -> Option<T> {
        let parsed = setting.form.parse(self.env.get(setting.declared.name)?);
        parsed.map_err(|problem| self.refuse(setting, &problem)).ok()
    }

    /// # Panics
    /// If the setting is declared without a valid default, whatever the environment holds.
    pub fn or_default<T>(&mut self, setting: Setting<T>) -> T {
        let Fallback::Value(text) = setting.declared.fallback else {
            panic!("{} has no default", setting.declared.name)
        };
        let default = setting.form.parse(text).expect("a declared default is sound");
        self.optional(setting).unwrap_or(default)
    }

    pub fn required(&mut self, setting: Setting<String>) -> String {
        if self.env.get(setting.declared.name).is_none() {
            self.refuse(setting, "must be set");
            return String::new();
        }
        self.optional(setting).unwrap_or_default()
    }

    pub fn refuse<T>(&mut self, setting: Setting<T>, problem: &str) {
        self.problems.push(format!("{}: {problem}", setting.declared.name));
    }

    pub fn finish<T>(self, value: T) -> Result<T, SettingsError> {
        if self.problems.is_empty() { Ok(value) } else { Err(SettingsError(self.problems)) }
    }
}
