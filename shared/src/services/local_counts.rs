//! In-process counting for the rate limits whose only job is to stop a flood. Each instance counts hits in memory, and
//! writes them to the counters table in batches.
//!
//! So an ordinary request writes nothing. In exchange, each further instance that a flood reaches may let one more
//! batch through.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use chrono::TimeDelta;

use crate::model::{FairCounting, Limit, LimitStatus, Rate, Time};

/// A batch is a limit's maximum divided by this.
const BATCHES_PER_LIMIT: u32 = 20;
/// The most windows that are held. An instance cannot see this many subjects in a minute, if each request takes 8 ms.
const CAPACITY: usize = 8192;

/// Whether a limit may be counted in memory: it guards no secret, refunds no hits, and allows 300 or more a minute.
pub(crate) fn can_count_locally(limit: &Limit) -> bool {
    let Rate { max, window_secs } = limit.rate;
    let counts_all = !matches!(limit.fairly, FairCounting::Failures | FairCounting::SoundForms);
    !limit.strict && counts_all && limit.rate.is_generous() && i64::from(max) >= 5 * window_secs
}

/// The current windows, by limit name and subject.
type Windows = HashMap<(&'static str, String), Window>;

#[derive(Default)]
pub(crate) struct LocalCounts(Mutex<Windows>);

struct Window {
    /// This instance's hits, plus those of other instances as far as the table has reported them.
    hits: u32,
    /// The hits that have not yet been written to the table.
    unwritten: u32,
    ends_at: Time,
}

impl LocalCounts {
    fn lock(&self) -> MutexGuard<'_, Windows> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts a hit in memory. Returns the limit's status and the number of hits that the caller must now write to the
    /// table, or `None` if there is no room for another window.
    pub fn add(&self, limit: &Limit, subject: &str, now: Time) -> Option<(LimitStatus, u32)> {
        let (mut windows, key, Rate { max, window_secs }) = (self.lock(), (limit.name, subject.to_owned()), limit.rate);
        if windows.len() >= CAPACITY && !windows.contains_key(&key) {
            windows.retain(|_, window| window.ends_at > now);
            if windows.len() >= CAPACITY {
                return None;
            }
        }
        let new = || Window { hits: 0, unwritten: 0, ends_at: now + TimeDelta::seconds(window_secs) };
        let window = windows.entry(key).or_insert_with(new);
        if window.ends_at <= now {
            *window = new();
        }
        window.hits = window.hits.saturating_add(1);
        window.unwritten += u32::from(window.hits <= max);
        // The hit that reaches the limit is written at once, so that other instances see it.
        let is_due = window.unwritten >= max / BATCHES_PER_LIMIT || window.hits >= max;
        let due = if is_due { std::mem::take(&mut window.unwritten) } else { 0 };
        Some((LimitStatus { max, hits: window.hits, resets_at: window.ends_at }, due))
    }

    /// Merges in `total`, the count that the table returned for a batch from the local window that ends at `ends_at`.
    pub fn merge_total(&self, limit: &Limit, subject: &str, ends_at: Time, total: LimitStatus) {
        let mut windows = self.lock();
        if let Some(window) = windows.get_mut(&(limit.name, subject.to_owned())).filter(|own| own.ends_at == ends_at) {
            (window.hits, window.ends_at) = (window.hits.max(total.hits + window.unwritten), total.resets_at);
        }
    }
}
