//! Runs an import: checks the file, and then writes its rows to the table.

use std::path::Path;
use std::pin::pin;
use std::time::{Duration, Instant};

use anyhow::{Context as _, Result};
use futures_util::{Stream, StreamExt, stream};
use indicatif::{ProgressBar, ProgressStyle};
use postern_shared::flows::accounts::transfer::{self, Account, DeletedBy, Events, ImportOutcome, UpdateOutcome};
use postern_shared::{Context, Error};
use tokio::task::JoinHandle;

use super::cell::{Read, RowError};
use super::duplicates::Duplicates;
use super::precheck::Precheck;
use super::reader::{Reader, Row};
use super::rejects::Rejects;
use super::summary::RowOutcome;
use super::text::TextFile;
use super::{Options, Summary};
use crate::commands::output;

const WRITERS: usize = 16;
/// How long one write may keep failing before the import stops.
const RETRY_FOR: Duration = Duration::from_secs(300);

pub async fn import(cx: &Context, path: &Path, options: &Options) -> Result<Summary> {
    let unreadable = || format!("nothing was imported from {}", path.display());
    let file = TextFile::open(path, options.encoding.as_deref()).with_context(unreadable)?;
    let mut rejects = options.rejects.as_ref().map(|rejects| Rejects::create(rejects, path)).transpose()?;
    let mut summary = Summary::default();
    (summary.options, summary.encoding_note) = (options.clone(), file.note.clone());
    let reader = Reader::new(file, options, cx.now()).with_context(unreadable)?;
    let precheck = Precheck::of(&reader, options, &mut summary).with_context(unreadable)?;

    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} {eta} {msg}")?;
    let progress = ProgressBar::new(precheck.rows).with_style(style);
    let mut writer = Writer { cx, options, progress, checks_deletions: false };
    writer.checks_deletions = !options.restore_deleted && writer.with_retries(|| transfer::has_deletions(cx)).await?;
    let writer = &writer;
    let mut next_number = writer.reserve_ids(&precheck).await?;
    let (rows, reading) = rows(reader, precheck.seen);
    let writes = rows.map(|row| {
        let spare_number = next_number;
        next_number += u64::from(row.outcome.as_ref().is_ok_and(|candidate| candidate.account.number.is_none()));
        writer.write(row, spare_number)
    });

    let mut outcomes = pin!(writes.buffered(WRITERS));
    while let Some(written) = outcomes.next().await {
        let stopped = || format!("the import stopped after {} accounts. Run it again to continue", summary.created);
        let (row, row_outcome) = written.with_context(stopped)?;
        if !matches!(row_outcome, Some(RowOutcome::Created | RowOutcome::Updated | RowOutcome::Unchanged)) {
            summary.left_active += u64::from(writer.warn_if_left_active(&row).await?);
        }
        match (&row.outcome, row_outcome) {
            (Ok(candidate), Some(row_outcome)) => {
                if matches!(row_outcome, RowOutcome::Deleted) {
                    let (place, email) = (row.record.place, &candidate.account.email);
                    writer
                        .progress
                        .suspend(|| output::complain(format!("{place}: left out: {email} has been deleted here")));
                }
                summary.count(candidate, row_outcome);
            }
            (Err(RowError::Reject(reason)), _) => {
                summary.rejected += 1;
                let id = row.notes.id.as_ref().map(|id| format!(" (id {id})")).unwrap_or_default();
                writer.progress.suspend(|| output::complain(format!("{}: rejected: {reason}{id}", row.record.place)));
                if let Some(rejects) = &mut rejects {
                    rejects.add(&row.record, reason)?;
                }
            }
            _ => continue,
        }
        writer.progress.inc(1);
    }
    writer.progress.finish_and_clear();
    reading.await??;
    rejects.map(Rejects::finish).transpose()?;
    Ok(summary)
}

/// Reads on another thread, a few rows ahead of the writers.
fn rows(reader: Reader, mut seen: Duplicates) -> (impl Stream<Item = Row>, JoinHandle<Result<()>>) {
    let (sender, mut queue) = tokio::sync::mpsc::channel(WRITERS);
    let reading = tokio::task::spawn_blocking(move || {
        reader.each(|mut row| {
            let place = row.record.place;
            row.notes.barred_address.take_if(|email| seen.has_active(email));
            row.outcome = row
                .outcome
                .and_then(|candidate| Ok(seen.check_and_record(place, &candidate.account).map(|()| candidate)?));
            sender.blocking_send(row).ok().context("the import has stopped")
        })
    });
    (stream::poll_fn(move |task| queue.poll_recv(task)), reading)
}

/// Stores rows as accounts or, in a dry run, finds out what storing them would do.
struct Writer<'a> {
    cx: &'a Context,
    options: &'a Options,
    progress: ProgressBar,
    checks_deletions: bool,
}

impl Writer<'_> {
    /// Reserves the file's integer ids, so that no sign-up can take one from now on. Returns the first of the new ids
    /// for the rows that have none.
    async fn reserve_ids(&self, precheck: &Precheck) -> Result<u64, Error> {
        if self.options.dry_run {
            return Ok(0);
        }
        if precheck.highest_id > 0 {
            self.with_retries(|| self.cx.app.store.reserve_numbers(precheck.highest_id)).await?;
        }
        self.with_retries(|| self.cx.app.store.draw_numbers(precheck.without_id)).await
    }

    /// Stores the row's account. If the table refuses the account, the row is returned as rejected.
    async fn write(&self, mut row: Row, spare_number: u64) -> Result<(Row, Option<RowOutcome>), Error> {
        let Ok(candidate) = &row.outcome else { return Ok((row, None)) };
        let stored = self.with_retries(|| self.store(&candidate.account, spare_number)).await;
        match separate_rejection(stored, &candidate.account)? {
            Ok(row_outcome) => {
                // An import of another file may already have given this user their second factor.
                if let (RowOutcome::Updated, Ok(candidate)) = (row_outcome, &mut row.outcome)
                    && candidate.lost_factor
                {
                    let user = self.with_retries(|| self.cx.app.store.user_by_email(&candidate.account.email)).await?;
                    candidate.lost_factor = !user.is_some_and(|user| user.has_totp());
                }
                return Ok((row, Some(row_outcome)));
            }
            Err(refusal) => row.outcome = Err(refusal),
        }
        Ok((row, None))
    }

    /// Under `--update`, warns about a user who is deactivated or deleted in the file but still active in Postern. Each
    /// is named, because a count would not tell the operator whom to disable.
    async fn warn_if_left_active(&self, row: &Row) -> Result<bool, Error> {
        let Some(email) = row.notes.barred_address.as_ref().filter(|_| self.options.update) else { return Ok(false) };
        let is_active =
            self.with_retries(|| self.cx.app.store.user_by_email(email)).await?.is_some_and(|user| user.is_active);
        if is_active {
            let place = row.record.place;
            self.progress.suspend(|| {
                output::complain(format!(
                    "{place}: {email} is disabled or deleted in the file, but is still active here"
                ))
            });
        }
        Ok(is_active)
    }

    async fn store(&self, account: &Account, spare_number: u64) -> Result<RowOutcome, Error> {
        let (cx, &Options { dry_run, update, .. }) = (self.cx, self.options);
        let events = if self.options.events { Events::Send } else { Events::None };
        let revision = match update {
            true if dry_run => transfer::preview_update(cx, account).await?,
            true => transfer::update_with(cx, account, events).await?,
            false => None,
        };
        Ok(match revision {
            Some(UpdateOutcome::Updated) => RowOutcome::Updated,
            Some(UpdateOutcome::Unchanged) => RowOutcome::Unchanged,
            Some(UpdateOutcome::InUse) => RowOutcome::LeftAlone,
            None => {
                if let Some(row_outcome) = self.reason_not_to_create(account).await? {
                    return Ok(row_outcome);
                }
                let imported = if dry_run {
                    transfer::preview(cx, account).await
                } else {
                    transfer::import_with(cx, account, spare_number, events).await
                };
                if imported? == ImportOutcome::Created { RowOutcome::Created } else { RowOutcome::LeftAlone }
            }
        })
    }

    /// Returns the row's outcome if its account must not be created, because it was deleted or `--no-create` was given.
    ///
    /// A deletion is final unless `--restore-deleted` is given. The exception is that an import without `--update`
    /// restores what an admin has deleted, so that a trial import can be repeated.
    async fn reason_not_to_create(&self, account: &Account) -> Result<Option<RowOutcome>, Error> {
        let Options { update, no_create, .. } = *self.options;
        let deleted_by = if self.checks_deletions { transfer::deleted_by(self.cx, account).await? } else { None };
        let row_outcome = match deleted_by {
            Some(by) if update || by == DeletedBy::Owner => RowOutcome::Deleted,
            _ if no_create => RowOutcome::Absent,
            _ => return Ok(None),
        };
        // The account may have been restored since, or someone may have signed up again.
        match transfer::preview(self.cx, account).await {
            Ok(ImportOutcome::AlreadyHere) => Ok(Some(RowOutcome::LeftAlone)),
            Err(failure) if failure.cause().is_some() => Err(failure),
            _ => Ok(Some(row_outcome)),
        }
    }

    /// Retries with backoff during throttling or an outage. The waiting writers are what slows the import down.
    async fn with_retries<T, F: Future<Output = Result<T, Error>>>(&self, attempt: impl Fn() -> F) -> Result<T, Error> {
        let (started, mut pause) = (Instant::now(), Duration::from_millis(50));
        loop {
            match attempt().await {
                Err(error) if error.is_outage() && started.elapsed() < RETRY_FOR => {
                    self.progress.set_message("(the table is busy)");
                    tokio::time::sleep(pause).await;
                    pause = (pause * 2).min(Duration::from_secs(10));
                }
                outcome => {
                    self.progress.set_message("");
                    return outcome;
                }
            }
        }
    }
}

/// Separates the rejection of one account (the inner error) from a failure that stops the import (the outer error).
fn separate_rejection<T>(stored: Result<T, Error>, account: &Account) -> Result<Read<T>, Error> {
    let what = match stored {
        Err(Error::EmailTaken) => "address",
        Err(Error::UsernameTaken) => "username",
        Err(Error::IdTaken) => "id",
        Err(Error::IdentityTaken) => "social login",
        Err(refusal @ Error::Fields(_)) => return Ok(Err(format!("{}: {refusal}", account.email).into())),
        other => return other.map(Ok),
    };
    Ok(Err(format!("{}: another account already has this {what}", account.email).into()))
}
