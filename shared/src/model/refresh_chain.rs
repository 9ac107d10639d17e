//! Which of a session's refresh tokens may be presented.
//!
//! A token can be presented again until one of its successors has been used, which serves a lost
//! reply and a client that never stores the new token. A quick repeat gets the same successor, which
//! serves two tabs. A later one gets another, and only one successor of a token may ever be used.
//! So two holders who each keep their own latest token part ways, and the slower gives them away.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::Time;
use super::policy::Rotation;

/// Names one refresh token of a session.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct TokenPosition {
    /// How many tokens were exchanged on the way to this one.
    #[serde(default, rename = "gen")]
    pub generation: u64,
    /// Its place among the successors of the token before it.
    #[serde(default, rename = "sib")]
    pub sibling: u64,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct RefreshChain {
    /// Of the tokens that nobody has used yet.
    generation: u64,
    /// Which sibling of the generation before was used, and when it first was.
    #[serde(default)]
    parent: u64,
    rotated_at: Time,
    /// The parent's newest successor, and when it was made if it is not the first.
    #[serde(default)]
    sibling: u64,
    sibling_at: Option<Time>,
}

/// The token that was presented shows that the session has a second holder.
pub(crate) struct TokenReuse;

impl RefreshChain {
    pub fn starting(now: Time) -> Self {
        Self { generation: 0, parent: 0, rotated_at: now, sibling: 0, sibling_at: None }
    }

    pub fn newest(&self) -> TokenPosition {
        TokenPosition { generation: self.generation, sibling: self.sibling }
    }

    pub fn newest_made_at(&self) -> Time {
        self.sibling_at.unwrap_or(self.rotated_at)
    }

    /// Makes [`Self::newest`] the token to answer with.
    pub fn exchange(
        &mut self,
        presented: TokenPosition,
        rotation: Rotation,
        twin_window: TimeDelta,
        now: Time,
    ) -> Result<(), TokenReuse> {
        if presented.generation == self.generation {
            if rotation != Rotation::Never {
                *self = Self { generation: self.generation + 1, parent: presented.sibling, ..Self::starting(now) };
            }
            return Ok(());
        }
        let is_parent = presented.generation + 1 == self.generation && presented.sibling == self.parent;
        let may_repeat = match rotation {
            Rotation::UntilSuccessorIsUsed => true,
            Rotation::Within(secs) => is_within(TimeDelta::seconds(secs), self.rotated_at, now),
            Rotation::Never => false,
        };
        if !(is_parent && may_repeat) {
            return Err(TokenReuse);
        }
        if !is_within(twin_window, self.newest_made_at(), now) {
            self.sibling += 1;
            self.sibling_at = Some(now);
        }
        Ok(())
    }
}

/// Nothing is within a window of zero, even if the function that opened it had a faster clock.
fn is_within(window: TimeDelta, opened_at: Time, now: Time) -> bool {
    (now - opened_at).max(TimeDelta::zero()) < window
}
