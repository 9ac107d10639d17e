//! The rules on which contracts differ. A flow reads them from its context.

use chrono::TimeDelta;
use serde::{Deserialize, Serialize};
use uuid::Uuid;

use super::Composition;

pub const MINUTE: i64 = 60;
pub const HOUR: i64 = 60 * MINUTE;
pub const DAY: i64 = 24 * HOUR;

#[derive(Debug)]
pub struct Policy {
    pub terms: Terms,
    /// Also issue an opaque token, for the cookie that keeps a browser signed in to our pages.
    pub issues_page_token: bool,
    /// Its clients keep the refresh token themselves, even where native ones are given a cookie.
    pub clients_hold_tokens: bool,
    pub composition: Composition,
    /// Refuse a password that resembles the user's name or address.
    pub refuse_similar_passwords: bool,
    /// Take a password that is the user's name with digits or signs around it.
    pub allow_name_as_password: bool,
    /// Beside `email` and `password`, unless `REQUIRED_FIELDS` says otherwise.
    pub required_fields: &'static [&'static str],
    pub shortest_name: usize,
    pub login_needs_verified_email: bool,
    /// Whether the session that changes the password survives the change.
    pub password_change_keeps_session: bool,
    /// Whether the `user_id` claim is the integer id and not the UUID.
    pub integer_ids: bool,
    /// `None`: as long as the code in the same mail.
    pub verify_link_lifetime: Option<TimeDelta>,
    /// Builds the verification link's path from a user id and a token, in place of our own page's.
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

    /// What a contract starts from: accounts without usernames, verified by a link.
    pub const CONTRACT: Self = Self {
        clients_hold_tokens: true,
        required_fields: &["first_name", "last_name"],
        verify_link_lifetime: Some(TimeDelta::hours(24)),
        resends_per_hour: 10,
        ..Self::NATIVE
    };
}

/// What a session hands out and for how long. Stored with the session, which keeps them for life.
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
    /// There is no next token.
    Never,
}
