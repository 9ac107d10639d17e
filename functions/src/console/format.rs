//! Formatting that several console pages share: badges, names, times and numbers.

use postern_shared::Time;
use postern_shared::flows::accounts::{EmailState, Metadata, Role, User};

pub use crate::html::labels::day;

/// A short, coloured label.
#[derive(Clone)]
pub struct Badge {
    pub text: String,
    /// `good`, `warn`, `bad` or `plain`.
    pub tone: &'static str,
}

impl Badge {
    pub fn new(tone: &'static str, text: impl Into<String>) -> Self {
        Self { text: text.into(), tone }
    }
}

/// Badges for the user's state, and for their role unless it is `customer`.
pub fn badges(user: &User) -> Vec<Badge> {
    let state = match user.email_state() {
        _ if !user.is_active => Badge::new("bad", "Disabled"),
        EmailState::Verified => Badge::new("good", "Active"),
        EmailState::Invited => Badge::new("warn", "Invited"),
        EmailState::Pending | EmailState::InUse | EmailState::Imported => Badge::new("warn", "Unverified"),
    };
    [state].into_iter().chain((user.role != Role::Customer).then(|| Badge::new("plain", role(user.role)))).collect()
}

pub fn role(role: Role) -> &'static str {
    match role {
        Role::Customer => "Customer",
        Role::Owner => "Owner",
        Role::Admin => "Admin",
    }
}

pub fn full_name(user: &User) -> String {
    Vec::from_iter([&user.profile.first_name, &user.profile.last_name].into_iter().flatten().cloned()).join(" ")
}

pub fn moment(time: Time) -> String {
    time.format("%-d %b %Y, %H:%M UTC").to_string()
}

/// Formats a time as "3 hours ago" if it is within the last week, and otherwise as a date.
pub fn ago(time: Time, now: Time) -> String {
    let since = now - time;
    match (since.num_days(), since.num_hours(), since.num_minutes()) {
        (7.., ..) => day(time),
        (days @ 1.., ..) => format!("{} ago", counted(days, "day")),
        (_, hours @ 1.., _) => format!("{} ago", counted(hours, "hour")),
        (.., minutes @ 1..) => format!("{} ago", counted(minutes, "minute")),
        _ => "Just now".into(),
    }
}

pub fn counted(count: impl ToString, noun: &str) -> String {
    let count = count.to_string();
    format!("{count} {noun}{}", if count == "1" { "" } else { "s" })
}

pub fn json(metadata: &Metadata) -> String {
    serde_json::to_string_pretty(metadata).unwrap_or_default()
}

/// Formats a number with commas between the thousands.
pub fn figure(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", figure(number / 1000), number % 1000),
    }
}
