//! Rate limits, and where a caller stands against one.

use std::fmt;

use super::policy::{DAY, HOUR, MINUTE};
use super::{Error, Result, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rate {
    pub max: u32,
    pub window_secs: i64,
}

impl Rate {
    const WINDOWS: [(&str, i64); 4] = [("second", 1), ("minute", MINUTE), ("hour", HOUR), ("day", DAY)];

    /// Whether a few hits too many or too few would matter little. A lower limit is always counted exactly.
    pub(crate) fn is_generous(self) -> bool {
        self.max >= 100
    }

    /// From the form that `Display` gives, such as `20/hour`.
    pub(crate) fn parse(text: &str) -> Option<Self> {
        let (max, window) = text.split_once('/')?;
        let (_, window_secs) = Self::WINDOWS.into_iter().find(|(name, _)| *name == window.trim())?;
        Some(Self { max: max.trim().parse().ok()?, window_secs })
    }
}

impl fmt::Display for Rate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let window = Self::WINDOWS.into_iter().find(|(_, secs)| *secs == self.window_secs);
        write!(f, "{}/{}", self.max, window.ok_or(fmt::Error)?.0)
    }
}

/// A named rate. Routes that share a name share a counter, and `RATE_LIMITS` overrides by name.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub name: &'static str,
    pub rate: Rate,
    pub per: Per,
    /// Guards credentials or mail: with no counter to consult, refuse the request.
    pub strict: bool,
    pub fairly: FairCounting,
    /// Its route writes the session, so a count for each session can go there at no cost.
    pub fits_in_session: bool,
}

/// What a limit counts where no contract's numbers bind it, so that people who share an address do
/// not shut each other out.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FairCounting {
    /// The same as anywhere.
    Unchanged,
    /// Only the attempts that fail.
    Failures,
    /// Only the requests whose fields pass their rules. For routes that cause mail when they succeed.
    SoundForms,
    /// This many in the same window, for each session.
    PerSession(u32),
}

impl FairCounting {
    /// Whether a request that ended so is taken out of the count again.
    pub fn is_refunded(self, refusal: Option<&Error>) -> bool {
        match refusal {
            Some(Error::Fields(_) | Error::ProviderRequired(_)) => matches!(self, Self::Failures | Self::SoundForms),
            None
            | Some(
                Error::SecondFactorRequired { .. } | Error::EnrollmentRequired { .. } | Error::SignInUnfinished { .. },
            ) => self == Self::Failures,
            Some(other) => other.refunds_the_guess() && self == Self::Failures,
        }
    }
}

/// Who shares a counter. A request with no sound token always counts by address.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Per {
    Address,
    /// For routes that a user needs against a thief, who could use up a limit they shared.
    Session,
    User,
}

impl Limit {
    pub const fn per_minute(name: &'static str, max: u32) -> Self {
        Self::new(name, max, MINUTE)
    }

    pub const fn per_hour(name: &'static str, max: u32) -> Self {
        Self::new(name, max, HOUR)
    }

    pub const fn per_day(name: &'static str, max: u32) -> Self {
        Self::new(name, max, DAY)
    }

    pub(crate) const fn per_30_days(name: &'static str, max: u32) -> Self {
        Self::new(name, max, 30 * DAY)
    }

    const fn new(name: &'static str, max: u32, window_secs: i64) -> Self {
        Self {
            name,
            rate: Rate { max, window_secs },
            per: Per::Address,
            strict: true,
            fairly: FairCounting::Unchanged,
            fits_in_session: false,
        }
    }

    pub const fn by(self, per: Per) -> Self {
        Self { per, ..self }
    }

    pub const fn lenient(self) -> Self {
        Self { strict: false, ..self }
    }

    pub const fn fairly(self, fairly: FairCounting) -> Self {
        Self { fairly, ..self }
    }

    pub const fn in_session(self) -> Self {
        Self { fits_in_session: true, ..self }
    }

    pub const fn fairly_per_session(self) -> Self {
        self.fairly(FairCounting::PerSession(self.rate.max))
    }

    /// The limit that holds where requests are counted fairly.
    pub fn made_fair(self) -> Self {
        match self.fairly {
            FairCounting::PerSession(max) => Self { rate: Rate { max, ..self.rate }, per: Per::Session, ..self },
            _ => self,
        }
    }

    /// The limit as a contract states it.
    pub fn as_in_contract(self) -> Self {
        self.fairly(FairCounting::Unchanged)
    }
}

/// Where a caller stands after being counted.
#[derive(Clone, Copy, Debug)]
pub struct LimitStatus {
    pub max: u32,
    pub hits: u32,
    pub resets_at: Time,
}

impl LimitStatus {
    pub fn remaining(&self) -> u32 {
        self.max.saturating_sub(self.hits)
    }

    pub fn exceeded(&self) -> bool {
        self.hits > self.max
    }

    /// Whole seconds until the window closes, rounded up.
    pub fn retry_after(&self, now: Time) -> i64 {
        ((self.resets_at - now).num_milliseconds() + 999).max(1000) / 1000
    }

    pub(crate) fn outcome(&self, now: Time) -> Result<()> {
        if self.exceeded() { Err(Error::RateLimited { retry_after: self.retry_after(now) }) } else { Ok(()) }
    }
}

#[derive(Clone, Debug)]
pub struct Verdict {
    /// Under the limit that is nearest to refusing.
    pub standing: Option<LimitStatus>,
    pub outcome: Result<()>,
}

impl Verdict {
    pub const UNLIMITED: Self = Self { standing: None, outcome: Ok(()) };
}
