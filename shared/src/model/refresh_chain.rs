//! Refresh token rotation and reuse detection: which of a session's refresh tokens may be presented.
//!
//! A token can be presented again until one of its successors has been used. That allows for a lost reply, and for a
//! client that never stores the new token. A quick repeat gets the same successor, which allows for two browser tabs. A
//! later repeat gets a different successor, and only one successor of a token may ever be used. So if two holders each
//! keep their own latest token, their tokens diverge, and the slower holder is detected as reuse.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use super::Time;
use super::policy::Rotation;

/// Identifies one refresh token within its session's chain.
#[derive(Clone, Copy, Deserialize)]
pub(crate) struct TokenPosition {
    /// How many tokens were exchanged on the way to this one.
    #[serde(default, rename = "gen")]
    pub generation: u64,
    /// The token's index among the successors of the token before it.
    #[serde(default, rename = "sib")]
    pub sibling: u64,
}

/// The state of a session's refresh token rotation.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct RefreshChain {
    /// The generation of the tokens that nobody has used yet.
    generation: u64,
    /// Which sibling of the previous generation was used.
    #[serde(default)]
    parent: u64,
    /// When the parent was first used.
    rotated_at: Time,
    /// The index of the parent's newest successor.
    #[serde(default)]
    sibling: u64,
    /// When the newest successor was made. `None` for the first, which was made at `rotated_at`.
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

    /// Checks the presented token and advances the chain, so that [`Self::newest`] is the token to reply with. Repeats
    /// within `twin_window` get the same successor.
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

/// Whether `now` is inside the window. A window of zero is always closed, even if the Lambda function that opened it
/// had a clock that was ahead.
fn is_within(window: TimeDelta, opened_at: Time, now: Time) -> bool {
    (now - opened_at).max(TimeDelta::zero()) < window
}
