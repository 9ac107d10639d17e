//! Limits that only brake a flood. The instance counts, and tells the table of every so many requests.
//!
//! So an ordinary request writes nothing. Each further instance that a flood reaches may let one more batch through.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use chrono::TimeDelta;

use crate::model::{FairCounting, Limit, LimitStatus, Rate, Time};

const BATCHES_TO_A_LIMIT: u32 = 20;
/// More subjects than one instance can meet in a minute, if each of its requests takes 8 ms.
const CAPACITY: usize = 8192;

/// Whether this is such a limit: it guards no secret, forgives nothing, and allows 300 a minute or more.
pub(crate) fn can_count_locally(limit: &Limit) -> bool {
    let Rate { max, window_secs } = limit.rate;
    let counts_all = !matches!(limit.fairly, FairCounting::Failures | FairCounting::SoundForms);
    !limit.strict && counts_all && limit.rate.is_generous() && i64::from(max) >= 5 * window_secs
}

/// By the limit's name and the subject.
type Windows = HashMap<(&'static str, String), Window>;

#[derive(Default)]
pub(crate) struct LocalCounts(Mutex<Windows>);

struct Window {
    /// This instance's, and others' as far as the table has told of them.
    hits: u32,
    unwritten: u32,
    ends_at: Time,
}

impl LocalCounts {
    fn lock(&self) -> MutexGuard<'_, Windows> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Counts a hit here. Returns where it stands and how many hits are now to be written, or `None` if there is no room.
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
        // The hit that fills the limit is written at once, for the other instances to find.
        let is_due = window.unwritten >= max / BATCHES_TO_A_LIMIT || window.hits >= max;
        let due = if is_due { std::mem::take(&mut window.unwritten) } else { 0 };
        Some((LimitStatus { max, hits: window.hits, resets_at: window.ends_at }, due))
    }

    /// Takes in what the table answered to a batch from the window that ends at `ends_at`.
    pub fn learn(&self, limit: &Limit, subject: &str, ends_at: Time, all: LimitStatus) {
        let mut windows = self.lock();
        if let Some(window) = windows.get_mut(&(limit.name, subject.to_owned())).filter(|own| own.ends_at == ends_at) {
            (window.hits, window.ends_at) = (window.hits.max(all.hits + window.unwritten), all.resets_at);
        }
    }
}
