//! Going through all users, where one record that cannot be read must not stop the rest.

use std::cell::Cell;
use std::future::ready;

use anyhow::{Result, ensure};
use futures_util::{Stream, TryStreamExt};
use postern_shared::flows::accounts::User;
use postern_shared::services::store::Stored;
use postern_shared::{Context, Error};

use super::output;

/// Counts the records that a command has had to leave out.
#[derive(Default)]
pub struct Skipped(Cell<usize>);

impl Skipped {
    /// Every user who can be read. The others are reported.
    pub fn users<'a>(&'a self, cx: &'a Context) -> impl Stream<Item = Result<Stored<User>, Error>> {
        let entries = cx.app.store.entries::<User>();
        entries.try_filter_map(|entry| ready(Ok(entry.inspect_err(|bad| self.report(&bad.key, &bad.cause)).ok())))
    }

    pub fn report(&self, record: &str, cause: &str) {
        self.0.set(self.0.get() + 1);
        output::complain(format!("{record}: skipped: {cause}"));
    }

    /// Fails if any record was skipped. A command calls this once it has done all that it can.
    pub fn require_none(&self) -> Result<()> {
        ensure!(self.0.get() == 0, "records that could not be read and were left out: {}", self.0.get());
        Ok(())
    }
}
