//! Dates, as different tools and people spell them.

use chrono::{DateTime, NaiveDate, NaiveTime, TimeDelta};
use postern_shared::Time;

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum DateOrder {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

/// Returns every time that the text could mean: two if the order of day and month is unknown, and none if it is not a
/// date. A time without a zone is taken as UTC.
pub fn readings(text: &str, order: Option<DateOrder>) -> Vec<Time> {
    if text == "infinity" {
        return vec![Time::MAX_UTC];
    }
    if let Ok(number) = text.parse::<f64>() {
        let millis = match number {
            // Days, as a spreadsheet counts them from the end of 1899.
            10_000.0..100_000.0 => (number - 25_569.0) * 86_400_000.0,
            19_000_101.0..21_000_101.0 => {
                return NaiveDate::parse_from_str(text, "%Y%m%d").map(midnight).into_iter().collect();
            }
            1e8..1e11 => number * 1000.0,
            1e11..1e14 => number,
            _ => return Vec::new(),
        };
        return Time::from_timestamp_millis(millis.round() as i64).into_iter().collect();
    }
    if let Ok(time) = DateTime::parse_from_rfc2822(text) {
        return vec![time.to_utc()];
    }
    let unambiguous = [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y.%m.%d",
        "%d.%m.%Y",
        "%d.%m.%y",
        "%d %B %Y",
        "%d-%b-%Y",
        "%d-%b-%y",
        "%B %d, %Y",
        "%B %d %Y",
    ];
    let day_first = ["%d/%m/%Y", "%d/%m/%y", "%d-%m-%Y"];
    let month_first = ["%m/%d/%Y", "%m/%d/%y", "%m-%d-%Y"];
    let read = |formats: &[&str]| {
        formats.iter().find_map(|format| {
            let (date, rest) = NaiveDate::parse_and_remainder(text, format).ok()?;
            // `%Y` would take 24 for the year 24.
            (chrono::Datelike::year(&date) >= 1900).then_some(midnight(date) + time_of_day(rest)?)
        })
    };
    match (read(&unambiguous), order) {
        (Some(time), _) => vec![time],
        (None, Some(DateOrder::Dmy)) => read(&day_first).into_iter().collect(),
        (None, Some(DateOrder::Mdy)) => read(&month_first).into_iter().collect(),
        (None, None) => read(&day_first).into_iter().chain(read(&month_first)).collect(),
    }
}

fn midnight(date: NaiveDate) -> Time {
    date.and_time(NaiveTime::MIN).and_utc()
}

/// Parses the text that follows a date, and returns the time since midnight UTC.
fn time_of_day(text: &str) -> Option<TimeDelta> {
    let text = text.trim_start_matches(['T', ',', ' ']).trim_end_matches("UTC").trim_end();
    if text.is_empty() {
        return Some(TimeDelta::zero());
    }
    let formats = ["%I:%M:%S %p", "%I:%M %p", "%H:%M:%S%.f", "%H:%M"];
    let (time, zone) = formats.iter().find_map(|format| NaiveTime::parse_and_remainder(text, format).ok())?;
    let offset = match zone.trim() {
        "" => 0,
        zone => {
            DateTime::parse_from_str(&format!("2000-01-01 00:00 {zone}"), "%F %R %#z").ok()?.offset().local_minus_utc()
        }
    };
    Some(time - NaiveTime::MIN - TimeDelta::seconds(offset.into()))
}
