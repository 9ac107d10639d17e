//! Rate limits, and how much of one a caller has used.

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

    /// Whether the limit is so high that a slightly wrong count matters little. A lower limit is always counted
    /// exactly.
    pub(crate) fn is_generous(self) -> bool {
        self.max >= 100
    }

    /// Parses the form that `Display` gives, such as `20/hour`.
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

/// A named rate limit. Routes that share a name share a counter, and `RATE_LIMITS` overrides a limit by its name.
#[derive(Clone, Copy, Debug)]
pub struct Limit {
    pub name: &'static str,
    pub rate: Rate,
    pub per: Per,
    /// Whether to refuse the request when the counter is unavailable. Set for limits that guard credentials or email.
    pub strict: bool,
    pub fairly: FairCounting,
    /// Whether the route writes the session anyway, so that a per-session count can be kept there at no cost.
    pub fits_in_session: bool,
}

/// What a limit counts in fair mode, so that people who share an IP address do not lock each other out.
///
/// Fair mode applies where a contract's own limits need not be kept: under `RATE_LIMIT_MODE=fair`, on the pages, and to
/// refreshes by cookie.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FairCounting {
    /// Every request, as outside fair mode.
    Unchanged,
    /// Only the attempts that fail.
    Failures,
    /// Only the requests whose fields are valid. This is for routes that send an email when they succeed.
    SoundForms,
    /// Each session has its own count, and may make this many requests in the limit's window.
    PerSession(u32),
}

impl FairCounting {
    /// Whether a request with this outcome is refunded. `refusal` is `None` for a request that succeeded.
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

/// Who shares a counter. A request without a valid token is always counted by IP address.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Per {
    Address,
    /// For routes that a user needs in order to lock out a thief, who could use up a limit that they shared.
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

    /// Lets requests through when the counter is unavailable.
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

    /// The limit as it applies in fair mode.
    pub fn made_fair(self) -> Self {
        match self.fairly {
            FairCounting::PerSession(max) => Self { rate: Rate { max, ..self.rate }, per: Per::Session, ..self },
            _ => self,
        }
    }

    /// The limit as its contract states it, outside fair mode.
    pub fn as_in_contract(self) -> Self {
        self.fairly(FairCounting::Unchanged)
    }
}

/// How much of a limit a caller has used, including the request that was just counted.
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

/// The result of counting a request against all of its rate limits.
#[derive(Clone, Debug)]
pub struct Verdict {
    /// The status of the limit that is closest to being exceeded.
    pub standing: Option<LimitStatus>,
    pub outcome: Result<()>,
}

impl Verdict {
    pub const UNLIMITED: Self = Self { standing: None, outcome: Ok(()) };
}
