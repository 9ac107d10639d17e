//! A pass over all the rows before any is written. It finds whatever makes the whole file unusable.

use std::collections::BTreeSet;

use anyhow::{Result, bail, ensure};
use postern_shared::flows::accounts::admin::FIRST_ADMINS_NUMBERS;

use super::cell::RowError;
use super::duplicates::Duplicates;
use super::reader::{Reader, Row};
use super::summary::quoted;
use super::{Options, Summary};

/// The highest imported id from which new ids continue. A larger id is kept, but JavaScript could not hold the ids that
/// would follow it.
pub const HIGHEST_CONTINUED_ID: u64 = 1 << 52;
/// The most unread field names to remember, so that a file with different names in every record cannot fill the memory.
const MAX_NAMES: usize = 200;

/// What the first pass over the rows has found.
#[derive(Default)]
pub struct Precheck {
    pub rows: u64,
    pub highest_id: u64,
    /// How many accounts need a new integer id.
    pub without_id: u64,
    pub seen: Duplicates,
    /// The indexes of the `--map` options whose column some record has.
    mapped: BTreeSet<usize>,
    /// The unread fields that look as if they decide who may sign in.
    access_control_paths: BTreeSet<String>,
}

impl Precheck {
    pub fn of(reader: &Reader, options: &Options, summary: &mut Summary) -> Result<Self> {
        let mut precheck = Self { highest_id: options.next_id.map_or(0, |next| next - 1), ..Self::default() };
        reader.each(|row| precheck.add(row, summary))?;

        let models: Vec<_> =
            summary.formats.iter().filter_map(|format| format.strip_prefix("Django (")?.strip_suffix(')')).collect();
        ensure!(models.len() < 2, "several models look like users: {}. Choose one with --model", models.join(", "));
        ensure!(precheck.rows > 0, "it holds no users");
        if let Some(place) = (0..options.map.len()).find(|place| !precheck.mapped.contains(place)) {
            bail!("no record has the column {:?} that --map names", options.map[place].column);
        }
        ensure!(
            precheck.access_control_paths.is_empty(),
            "these fields were not read, and look as if they decide who may sign in: {}.\n  \
             Say what each means, as in --map COLUMN=disabled, or skip it with --ignore COLUMN",
            quoted(&precheck.access_control_paths)
        );
        Ok(precheck)
    }

    fn add(&mut self, Row { record, notes, outcome }: Row, summary: &mut Summary) -> Result<()> {
        // The app's tables may refer to a rejected or deleted user too, so their ids must not be reused either.
        for id in notes
            .id
            .iter()
            .chain(notes.unmapped_id.as_ref().filter(|_| notes.id.as_deref().and_then(parse_integer_id).is_none()))
        {
            self.raise_highest_id(parse_integer_id(id));
        }
        if let Some(email) = &notes.active_address {
            self.seen.reserve_for_active(record.place, email);
        }
        self.mapped.extend(notes.mapped);
        self.access_control_paths.extend(
            notes.access_control_paths.into_iter().take(MAX_NAMES.saturating_sub(self.access_control_paths.len())),
        );
        summary.unread.extend(notes.unread.into_iter().take(MAX_NAMES.saturating_sub(summary.unread.len())));
        match outcome {
            Err(RowError::Halt(reason)) => bail!(reason),
            Err(RowError::Skip(kind)) => *summary.skipped.entry(kind).or_default() += 1,
            Err(RowError::Reject(_)) => self.rows += 1,
            Ok(candidate) => {
                self.rows += 1;
                self.without_id += u64::from(candidate.account.number.is_none());
                summary.formats.insert(notes.format);
            }
        }
        Ok(())
    }

    /// Makes sure that new ids start above this one.
    fn raise_highest_id(&mut self, id: Option<u64>) {
        let id = id.filter(|id| *id <= HIGHEST_CONTINUED_ID && !FIRST_ADMINS_NUMBERS.contains(id));
        self.highest_id = self.highest_id.max(id.unwrap_or(0));
    }
}

/// Parses an integer id, even one that a spreadsheet has turned into 7.0 or 1,234.
fn parse_integer_id(id: &str) -> Option<u64> {
    let whole = id.strip_suffix(".0").or(id.strip_suffix(".00")).unwrap_or(id);
    let groups: Vec<_> = whole.split([',', '.', ' ', '\u{a0}', '\'']).collect();
    let is_integer = groups[1..].iter().all(|group| group.len() == 3) && !whole.starts_with(['0', '+']);
    groups.concat().parse().ok().filter(|_| is_integer)
}
