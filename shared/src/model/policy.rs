//! The behaviour that differs between contracts, which are the native API and the compatibility APIs. A flow reads it
//! from its context.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::Composition;

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

/// One contract's choices about tokens, passwords, sign-up and emailed links.
#[derive(Debug)]
pub struct Policy {
    pub terms: Terms,
    /// Whether a sign-in also issues an opaque token, for the cookie that keeps a browser signed in to the hosted
    /// pages.
    pub issues_page_token: bool,
    /// Whether clients keep the refresh token themselves, even where the native API's clients get it in a cookie.
    pub clients_hold_tokens: bool,
    pub composition: Composition,
    /// Whether to refuse a password that resembles the user's name or email address.
    pub refuse_similar_passwords: bool,
    /// Whether to accept a password that is only the user's name with digits or symbols around it.
    pub allow_name_as_password: bool,
    /// The fields that a sign-up needs as well as `email` and `password`, unless `REQUIRED_FIELDS` says otherwise.
    pub required_fields: &'static [&'static str],
    pub shortest_name: usize,
    pub login_needs_verified_email: bool,
    /// Whether the session that changes the password survives the change.
    pub password_change_keeps_session: bool,
    /// Whether the `user_id` claim is the integer id and not the UUID.
    pub integer_ids: bool,
    /// How long a verification link lasts. With `None`, it lasts as long as the code in the same email.
    pub verify_link_lifetime: Option<TimeDelta>,
    /// Builds the verification link's path from a user id and a token. With `None`, the link goes to Postern's own
    /// page.
    pub verify_link_path: Option<fn(Uuid, &str) -> String>,
    pub reset_link_lifetime: TimeDelta,
    pub resends_per_hour: u32,
}

impl Policy {
    pub const NATIVE: Self = Self {
        terms: Terms::Jwt { access_secs: HOUR, refresh_secs: DAY, rotation: Rotation::UntilSuccessorIsUsed },
        issues_page_token: false,
        clients_hold_tokens: false,
        composition: Composition::LetterAndDigit,
        refuse_similar_passwords: false,
        allow_name_as_password: false,
        required_fields: &["first_name", "last_name", "username"],
        shortest_name: 1,
        login_needs_verified_email: true,
        password_change_keeps_session: true,
        integer_ids: false,
        verify_link_lifetime: None,
        verify_link_path: None,
        reset_link_lifetime: TimeDelta::hours(1),
        resends_per_hour: 3,
    };

    /// The base for a compatibility API's policy: accounts need no username, and are verified by a link.
    pub const CONTRACT: Self = Self {
        clients_hold_tokens: true,
        required_fields: &["first_name", "last_name"],
        verify_link_lifetime: Some(TimeDelta::hours(24)),
        resends_per_hour: 10,
        ..Self::NATIVE
    };
}

/// Which tokens a session issues, and how long they last. A session stores its terms, and keeps them until it ends.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(tag = "tokens", rename_all = "snake_case")]
pub enum Terms {
    Jwt {
        access_secs: i64,
        refresh_secs: i64,
        rotation: Rotation,
    },
    /// One random token, with no refresh.
    Opaque {
        lifetime_secs: i64,
    },
}

/// How long a refresh token works once it has been exchanged for the next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rotation {
    UntilSuccessorIsUsed,
    /// Until its successor is used, and for this many seconds at most.
    Within(i64),
    /// The refresh token is never rotated.
    Never,
}
