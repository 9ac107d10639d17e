//! Catches values that the template's rules allow, but that would fail later in AWS or in a function.

use anyhow::{Result, ensure};
use postern_shared::services::settings::DECLARED;
use regex_lite::Regex;

use super::parameters::Parameters;

const HOST: &str = r"[\w-]+(\.[\w-]+)*\.?";

pub fn check(given: &Parameters, stack: &str, account: &str, region: &str) -> Result<()> {
    let is_full_match =
        |pattern: &str, text: &str| Regex::new(&format!("^({pattern})$")).map(|whole| whole.is_match(text));
    ensure!(
        is_full_match("[A-Za-z][A-Za-z0-9-]*", stack)?,
        "a stack's name is letters, digits and hyphens, a letter first"
    );

    let certificate = format!(r"arn:[\w-]+:acm:{region}:{account}:certificate/\S+");
    for (name, pattern, what) in [
        ("DomainName", HOST, "a name alone, such as auth.example.com"),
        ("MailServer", &format!(r"{HOST}|[\da-fA-F:]+"), "a name alone. The port goes in MailPort"),
        ("AlarmEmail", r"\S+@\S+", "an email address"),
        ("CertificateArn", &certificate, "the ARN of a certificate in this account and region"),
    ] {
        ensure!(given.get(name).is_empty() || is_full_match(pattern, given.get(name))?, "{name}: must be {what}");
    }

    // A secret's ARN becomes the resource in a role's policy, where it matches nothing without its last six characters.
    let secret = format!(r"arn:[\w-]+:secretsmanager:{region}:\d{{12}}:secret:[\w/+=.@-]+-[A-Za-z0-9]{{6}}");
    for name in DECLARED.iter().filter(|setting| setting.is_secret()).map(|setting| setting.parameter()) {
        let value = given.get(&name);
        ensure!(
            !value.starts_with("arn:") || is_full_match(&secret, value)?,
            "{name}: must be the whole ARN of a secret in Secrets Manager in {region}, with its last six characters"
        );
    }
    Ok(())
}
