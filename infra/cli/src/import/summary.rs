//! What an import did, and what it had to assume.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;

use super::plain::Candidate;
use super::{Options, sources};

/// What became of a row that was not rejected.
#[derive(Clone, Copy)]
pub(super) enum RowOutcome {
    Created,
    Updated,
    Unchanged,
    /// The account already exists and is left as it is, because it is in use or `--update` was not given.
    LeftAlone,
    /// The account was deleted in Postern, and is not created again.
    Deleted,
    /// The account does not exist, and `--no-create` was given.
    Absent,
}

#[derive(Default)]
pub struct Summary {
    pub created: u64,
    pub already_here: u64,
    pub rejected: u64,
    updated: u64,
    left_alone: u64,
    pub(super) left_active: u64,
    pub(super) skipped: BTreeMap<&'static str, u64>,
    pub(super) formats: BTreeSet<String>,
    pub(super) unread: BTreeSet<String>,
    pub(super) encoding_note: Option<String>,
    pub(super) options: Options,
    assumed: u64,
    deactivated: u64,
    demoted: u64,
    without_password: u64,
    awaiting_cognito: u64,
    lost_hashes: u64,
    lost_factors: u64,
    deleted: u64,
    absent: u64,
    with_logins: u64,
    lost_logins: u64,
}

impl Summary {
    pub(super) fn count(&mut self, candidate: &Candidate, row_outcome: RowOutcome) {
        match row_outcome {
            RowOutcome::Created => self.created += 1,
            RowOutcome::Updated => self.updated += 1,
            RowOutcome::Deleted => return self.deleted += 1,
            RowOutcome::Absent => return self.absent += 1,
            RowOutcome::Unchanged | RowOutcome::LeftAlone => {
                self.already_here += 1;
                self.left_alone += u64::from(matches!(row_outcome, RowOutcome::LeftAlone));
                return;
            }
        }
        self.deactivated += u64::from(!candidate.account.is_active);
        self.assumed += u64::from(candidate.account.partial.is_some_and(|assumed| assumed.email_verified));
        self.lost_hashes += u64::from(candidate.lost_hash);
        self.lost_factors += u64::from(candidate.lost_factor);
        let has_login = !candidate.account.identities.is_empty();
        self.with_logins += u64::from(has_login);
        self.lost_logins += u64::from(candidate.lost_login);

        self.demoted += u64::from(candidate.demoted);
        let awaits_cognito = candidate.account.cognito.as_ref().is_some_and(|pool_user| pool_user.client.is_some());
        self.awaiting_cognito += u64::from(awaits_cognito);
        // Only new accounts count, because an updated account may have a password from an earlier file.
        self.without_password += u64::from(
            matches!(row_outcome, RowOutcome::Created)
                && candidate.account.password_hash.is_none()
                && !awaits_cognito
                && !has_login,
        );
    }
}

pub(super) fn quoted(names: &BTreeSet<String>) -> String {
    names.iter().map(|name| format!("{name:?}")).collect::<Vec<_>>().join(", ")
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if !self.formats.is_empty() {
            writeln!(f, "Format: {}", Vec::from_iter(self.formats.iter().cloned()).join(", "))?;
        }
        let verb = if self.options.dry_run { "Dry run, nothing written. Would import" } else { "Imported" };
        writeln!(f, "{verb} {}, already present {}, rejected {}.", self.created, self.already_here, self.rejected)?;
        if self.options.update {
            let verb = if self.options.dry_run { "Would update" } else { "Updated" };
            writeln!(f, "{verb} {}, left alone {} that someone has used or changed.", self.updated, self.left_alone)?;
        }
        let assumption = if self.options.assume_verified {
            "No verified flag, assumed verified (--assume-verified)"
        } else {
            "No verified flag, assumed unverified (change that with --assume-verified)"
        };
        let counts = [
            (assumption, self.assumed),
            ("To be checked by Cognito at their first login", self.awaiting_cognito),
            ("With social logins, which work once their provider is added", self.with_logins),
            ("With a social login that could not be imported", self.lost_logins),
            ("No password, to be set by reset", self.without_password),
            ("Hashes left behind that cannot be checked", self.lost_hashes),
            ("Second factor could not be imported, and is off", self.lost_factors),
            ("Deleted here, and so left out (--restore-deleted brings them back)", self.deleted),
            ("Not here, and so left out (--no-create)", self.absent),
            ("Disabled or deleted in the file, but still active here (see postern users disable)", self.left_active),
            ("Banned, locked or inactive, and so deactivated", self.deactivated),
            ("Admins made customers (--keep-admins keeps them)", self.demoted),
        ];
        for (what, count) in counts.into_iter().filter(|(_, count)| *count > 0) {
            writeln!(f, "{what}: {count}")?;
        }
        if self.formats.contains(sources::cognito::SOURCE.title) && self.options.cognito_pool.is_none() {
            writeln!(
                f,
                "Cognito does not export who has an authenticator app. With --cognito-pool they keep it, and nobody must reset."
            )?;
        }
        for (kind, count) in &self.skipped {
            writeln!(f, "Skipped records {kind}: {count}")?;
        }
        if !self.unread.is_empty() {
            writeln!(f, "Ignored fields: {}", quoted(&self.unread))?;
        }
        self.encoding_note.iter().try_for_each(|note| writeln!(f, "{note}"))
    }
}
