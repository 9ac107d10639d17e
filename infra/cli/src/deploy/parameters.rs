//! A stack's parameters, checked against the template's rules and by the functions' own settings parser.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Context, Result, anyhow, ensure};
use postern_functions::catalogue;
use postern_shared::Settings;
use postern_shared::services::settings::{DECLARED, Environment, SHORTEST_SECRET};

#[derive(Default)]
pub struct Parameters(BTreeMap<String, String>);

impl From<HashMap<String, String>> for Parameters {
    fn from(values: HashMap<String, String>) -> Self {
        Self(values.into_iter().collect())
    }
}

impl Parameters {
    pub fn get(&self, name: &str) -> &str {
        self.0.get(name).map_or("", String::as_str)
    }

    pub fn set(&mut self, name: &str, value: &str) {
        self.0.insert(name.to_owned(), value.to_owned());
    }

    /// Adds `Name=value` arguments from the command line.
    pub fn add_words(&mut self, arguments: &[String]) -> Result<()> {
        for argument in arguments {
            let (name, value) =
                argument.split_once('=').context("each parameter is Name=value. Quote a value that has spaces")?;
            ensure!(
                name != "Architecture",
                "choose the architecture with ARCH= or --arch, so that the build matches it"
            );
            self.set(name, value);
        }
        Ok(())
    }

    /// Returns the values that the stack will have: these first, then the stack's current ones, then the template's
    /// defaults.
    pub fn over(&self, stack: &HashMap<String, String>, rules: &Rules) -> Self {
        let value = |name: &String| {
            self.0.get(name).or(stack.get(name)).map_or(rules.default_of(name), String::as_str).to_owned()
        };
        Self(rules.0.keys().map(|name| (name.clone(), value(name))).collect())
    }

    /// Formats the values for `--parameter-overrides`. SAM splits at spaces unless the value itself is quoted.
    pub fn for_sam(&self) -> impl Iterator<Item = String> {
        self.0.iter().map(|(name, value)| format!("{name}=\"{}\"", value.replace('"', "\\\"")))
    }

    /// Fails where the functions would refuse to start, or the template's rules would refuse the stack.
    pub fn check_together(&self, given: &Self, before: &Self) -> Result<()> {
        let checked =
            Settings::from_env(&self.environment(given, before)).and_then(|settings| catalogue::check(&settings));
        checked.map_err(|problems| {
            // Report each setting by its parameter's name. Longer names are replaced first, because some contain
            // others.
            let mut settings: Vec<_> = DECLARED.iter().collect();
            settings.sort_by_key(|setting| std::cmp::Reverse(setting.name.len()));
            anyhow!(settings.iter().fold(problems.to_string(), |text, s| text.replace(s.name, &s.parameter())))
        })?;
        ensure!(
            self.get("RequireApiKey") != "true" || self.get("Gateway") != "http",
            "RequireApiKey: needs the rest gateway, since an HTTP API has no API keys"
        );
        ensure!(
            self.get("DomainName").is_empty() || !self.get("CertificateArn").is_empty(),
            "DomainName: needs a CertificateArn in this region"
        );
        Ok(())
    }

    /// Builds the environment that the functions would get. A valid placeholder replaces each secret that cannot be
    /// read here: one that the stack already has, or one behind an ARN, which only the functions read.
    fn environment(&self, given: &Self, before: &Self) -> Environment {
        let placeholder = "s".repeat(SHORTEST_SECRET);
        let readable = DECLARED.iter().map(|setting| {
            let source = if setting.is_secret() { given } else { self };
            (setting.name, source.get(&setting.parameter()))
        });
        let mut env: Environment = readable.collect();
        let mut unreadable: Vec<_> = env.secret_arns().map(|(name, _)| name).collect();
        unreadable.extend(["ACCOUNTS_TABLE", "COUNTERS_TABLE", "ROOT_SECRET"]);
        if !given.0.contains_key("MailPassword") && !before.get("MailUsername").is_empty() {
            unreadable.push("MAIL_PASSWORD");
        }
        // The stack does not reveal whether it has a webhook secret that was unused so far. Assume that it has, and
        // leave the check to the template's own rule.
        if !given.0.contains_key("WebhookSecret") && !before.get("WebhookSecret").is_empty() {
            unreadable.push("WEBHOOK_SECRET");
        }
        for name in unreadable {
            env.set(name, &placeholder);
        }
        env
    }
}

/// The properties of each parameter, as `postern template` writes them: one to a line.
pub struct Rules(BTreeMap<String, HashMap<String, String>>);

impl Rules {
    pub fn of(template: &str) -> Self {
        let section = template.lines().skip_while(|line| *line != "Parameters:").skip(1);
        let lines = section.take_while(|line| line.is_empty() || line.starts_with(' '));
        let (mut rules, mut name) = (BTreeMap::<String, HashMap<_, _>>::new(), "");
        for (key, value) in lines.filter(|line| !line.trim().starts_with('#')).filter_map(|line| line.split_once(':')) {
            if key.starts_with("    ") {
                rules.entry(name.to_owned()).or_default().insert(key.trim().to_owned(), unquoted(value));
            } else {
                name = key.trim();
                rules.entry(name.to_owned()).or_default();
            }
        }
        Self(rules)
    }

    pub fn default_of(&self, name: &str) -> &str {
        self.0.get(name).and_then(|rule| rule.get("Default")).map_or("", String::as_str)
    }

    /// Refuses the values that CloudFormation would refuse only after the build and the upload.
    pub fn check(&self, given: &Parameters) -> Result<()> {
        for (name, value) in &given.0 {
            let rule = self.0.get(name).with_context(|| format!("template.yaml has no parameter {name}"))?;
            // SAM would drop the backslash, or refuse the value and print it.
            let is_misread =
                value.ends_with('\\') || ["\\ ", "\\\"", "\\'", "\n"].iter().any(|part| value.contains(part));
            ensure!(
                !is_misread,
                "{name}: SAM takes no line break, and no backslash at the end or before a space or quote"
            );
            if let Some(list) = rule.get("AllowedValues") {
                let is_listed = list.trim_matches(['[', ']']).split(',').any(|choice| unquoted(choice) == *value);
                ensure!(is_listed, "{name}: must be one of {list}");
            }
            if let Some(pattern) = rule.get("AllowedPattern") {
                let fits = regex_lite::Regex::new(&format!("^(?:{pattern})$"))?.is_match(value);
                ensure!(fits, "{name}: must match {pattern}");
            }
            if rule.get("Type").is_some_and(|kind| kind == "Number") {
                let number: u64 = value.parse().map_err(|_| anyhow!("{name}: must be a whole number"))?;
                let least = rule.get("MinValue").and_then(|least| least.parse().ok()).unwrap_or(0);
                ensure!(number >= least, "{name}: must be at least {least}");
            }
            let longest = rule.get("MaxLength").and_then(|longest| longest.parse().ok()).unwrap_or(usize::MAX);
            ensure!(value.chars().count() <= longest, "{name}: must be at most {longest} characters long");
        }
        Ok(())
    }
}

fn unquoted(text: &str) -> String {
    serde_json::from_str(text).unwrap_or_else(|_| text.trim().to_owned())
}
