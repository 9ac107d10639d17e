//! Email addresses, in the one normalised form that every route, counter and import uses.

use std::fmt;

use email_address::{EmailAddress, Options};
use serde::{Deserialize, Serialize};

use super::Problem;

/// An email address that is trimmed and in lower case, with its domain in Punycode. SES can deliver to this form.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Email(String);

impl Email {
    pub fn parse(typed: &str) -> Result<Self, Problem> {
        let (local, domain) = typed.trim().rsplit_once('@').ok_or(Problem::NotAnEmail)?;
        if !local.is_ascii() {
            return Err("The email address is not valid: it must have only ASCII characters before the @".into());
        }
        let domain = idna::domain_to_ascii_strict(domain).map_err(|_| Problem::NotAnEmail)?;
        let address = format!("{}@{domain}", local.to_ascii_lowercase());
        let options = Options::default().with_required_tld().without_display_text().without_domain_literal();
        let ends_in_a_name = domain.rsplit('.').next().is_some_and(|tld| tld.contains(char::is_alphabetic));
        let is_valid = address.len() <= 254 && ends_in_a_name && !local.contains('"');
        if is_valid && EmailAddress::parse_with_options(&address, options).is_ok() {
            Ok(Self(address))
        } else {
            Err(Problem::NotAnEmail)
        }
    }

    pub(super) fn decoy() -> Self {
        Self("nobody@example.invalid".into())
    }

    pub(crate) fn sample(mailbox: &str) -> Self {
        Self(format!("{mailbox}@example.com"))
    }

    pub fn domain(&self) -> &str {
        self.0.rsplit('@').next().unwrap_or_default()
    }

    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Email {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}
