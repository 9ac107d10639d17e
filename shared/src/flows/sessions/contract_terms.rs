//! What the API contract under which a sign-in began decides about its session.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};

use crate::model::policy::{Rotation, Terms};
use crate::services::Context;

/// The parts of a contract's `Policy` that apply to a sign-in. A challenge carries them, because every contract's
/// second factor is given at the same native route.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct ContractTerms {
    /// The kind of tokens, and their lifetimes.
    pub terms: Terms,
    /// The client keeps the refresh token itself, and is given no cookie.
    #[serde(default)]
    pub client_holds_tokens: bool,
    /// A user may sign in before their email address is verified.
    #[serde(default, rename = "admits_unverified")]
    pub allows_unverified_email: bool,
}

impl ContractTerms {
    /// The terms of the contract that this request came through.
    pub fn of_request(cx: &Context) -> Self {
        Self {
            terms: token_terms(cx),
            client_holds_tokens: cx.policy.clients_hold_tokens,
            allows_unverified_email: !cx.policy.login_needs_verified_email,
        }
    }

    /// The terms on which this request finishes a sign-in that began on these. The pages always issue their own kind of
    /// token, because their cookie must never be a Knox token as well.
    pub fn resumed(self, cx: &Context) -> Self {
        if cx.policy.issues_page_token {
            Self { allows_unverified_email: self.allows_unverified_email, ..Self::of_request(cx) }
        } else {
            self
        }
    }
}

/// The contract's token lifetimes, with any that the settings override.
fn token_terms(cx: &Context) -> Terms {
    let settings = &cx.app.settings.lifetimes;
    let or_default = |setting: Option<TimeDelta>, default| setting.map_or(default, |value| value.num_seconds());
    match cx.policy.terms {
        Terms::Jwt { access_secs, refresh_secs, rotation } => Terms::Jwt {
            access_secs: or_default(settings.access_token, access_secs),
            refresh_secs: or_default(settings.refresh_token, refresh_secs),
            rotation: match (rotation, settings.refresh_reuse_window) {
                (Rotation::UntilSuccessorIsUsed, Some(window)) => Rotation::Within(window.num_seconds()),
                (Rotation::Within(secs), Some(window)) => Rotation::Within(secs.min(window.num_seconds())),
                _ => rotation,
            },
        },
        opaque => opaque,
    }
}
