//! What an import did, and what it had to assume.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::Options;
use super::sources::{Candidate, Source};

#[derive(Default)]
pub struct Summary {
    pub created: u64,
    pub already_here: u64,
    pub rejected: u64,
    pub(super) skipped: BTreeMap<&'static str, u64>,
    pub(super) sources: BTreeSet<Source>,
    pub(super) ignored: BTreeSet<String>,
    pub(super) encoding_note: Option<String>,
    pub(super) options: Options,
    assumed: u64,
    demoted: u64,
    without_password: u64,
}

impl Summary {
    pub(super) fn count_created(&mut self, candidate: &Candidate) {
        self.created += 1;
        self.assumed += u64::from(candidate.assumed);
        self.demoted += u64::from(candidate.demoted);
        self.without_password += u64::from(candidate.account.password_hash.is_none());
    }
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = |source: &Source| match source {
            Source::Django(model) => format!("Django ({model})"),
            Source::Plain => "plain CSV or JSON".into(),
            other => format!("{other:?}"),
        };
        if !self.sources.is_empty() {
            writeln!(f, "Format: {}", self.sources.iter().map(name).collect::<Vec<_>>().join(", "))?;
        }
        let verb = if self.options.dry_run { "Dry run, nothing written. Would import" } else { "Imported" };
        writeln!(f, "{verb} {}, already present {}, rejected {}.", self.created, self.already_here, self.rejected)?;
        let assumption = if self.options.assume_verified {
            "No verified flag, assumed verified (--assume-verified)"
        } else {
            "No verified flag, assumed unverified (--assume-verified says otherwise)"
        };
        let counts = [
            (assumption, self.assumed),
            ("No password, to be set by reset", self.without_password),
            ("Admins made customers (--keep-admins keeps them)", self.demoted),
        ];
        for (what, count) in counts.into_iter().filter(|(_, count)| *count > 0) {
            writeln!(f, "{what}: {count}")?;
        }
        for (kind, count) in &self.skipped {
            writeln!(f, "Skipped records {kind}: {count}")?;
        }
        if !self.ignored.is_empty() {
            writeln!(
                f,
                "Ignored fields: {}",
                self.ignored.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ")
            )?;
        }
        self.encoding_note.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}
