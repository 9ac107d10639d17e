//! Fields and their values, as different tools and people spell them.

use std::collections::BTreeMap;

use chrono::{DateTime, NaiveDate, NaiveTime, TimeDelta};
use postern_shared::Time;
use serde_json::{Map, Value};

/// The error is the reason for rejecting the row.
pub type Read<T> = Result<T, String>;

/// The one name for a field, whatever its case, spacing, or source.
pub fn column(written: &str) -> String {
    let name: String = written.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect();
    let canonical = match name.as_str() {
        "emailaddress" | "mail" => "email",
        "encryptedpassword" | "hashedpassword" | "hash" => "passwordhash",
        "isemailverified" | "emailconfirmed" => "emailverified",
        "givenname" | "forename" => "firstname",
        "familyname" | "surname" => "lastname",
        "fullname" | "displayname" => "name",
        "active" | "enabled" => "isactive",
        "blocked" => "disabled",
        "phonenumber" => "phone",
        "company" => "companyname",
        "datejoined" | "usercreatedate" => "createdat",
        _ => return name,
    };
    canonical.to_owned()
}

pub fn is_address_column(written: &str) -> bool {
    column(written) == "email"
}

#[derive(Clone, Copy, clap::ValueEnum)]
pub enum DateOrder {
    /// Day first
    Dmy,
    /// Month first
    Mdy,
}

/// A record's fields by [`column`] name. Reading takes a field out, so what is left was ignored.
#[derive(Default)]
pub struct Fields(BTreeMap<String, (String, Value)>);

impl Fields {
    /// Adds the fields that are not there yet.
    pub fn extend(&mut self, object: Map<String, Value>) {
        for (written, value) in object {
            let entry = self.0.entry(column(&written)).or_insert((written, Value::Null));
            if entry.1.is_null() {
                entry.1 = value;
            }
        }
    }

    pub fn set(&mut self, name: &str, value: impl Into<Value>) {
        self.0.insert(name.to_owned(), (name.to_owned(), value.into()));
    }

    pub fn has(&self, name: &str) -> bool {
        self.0.contains_key(name)
    }

    pub fn take(&mut self, name: &str) -> Value {
        self.0.remove(name).map(|(_, value)| value).unwrap_or_default()
    }

    pub fn unread(self) -> impl Iterator<Item = String> {
        self.0.into_values().map(|(written, _)| written)
    }

    /// The field as written and its text. `None` for each way of writing "nothing".
    fn entry(&mut self, name: &str) -> Read<Option<(String, String)>> {
        let Some((written, value)) = self.0.remove(name) else { return Ok(None) };
        // MongoDB wraps ids and dates.
        let text = match value.get("$oid").or(value.get("$date")).unwrap_or(&value) {
            // Such as the NULs that pad a fixed-width export, which nobody could type at login.
            Value::String(text) => text.replace(char::is_control, " ").trim().to_owned(),
            Value::Array(_) | Value::Object(_) => return Err(format!("{written} is not a single value")),
            scalar => scalar.to_string(),
        };
        Ok((!["", "null", "NULL", r"\N"].contains(&text.as_str())).then_some((written, text)))
    }

    pub fn text(&mut self, name: &str) -> Read<Option<String>> {
        match self.entry(name)? {
            Some((written, text)) if text.chars().count() > 1024 => {
                Err(format!("{written} is longer than 1,024 characters"))
            }
            entry => Ok(entry.map(|(_, text)| text)),
        }
    }

    pub fn flag(&mut self, name: &str) -> Read<Option<bool>> {
        let Some((written, text)) = self.entry(name)? else { return Ok(None) };
        match text.to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "1" | "1.0" | "on" | "x" | "wahr" | "ja" | "vrai" | "oui" | "verdadero"
            | "sí" => Ok(Some(true)),
            "false" | "f" | "no" | "n" | "0" | "0.0" | "off" | "falsch" | "nein" | "faux" | "non" | "falso" => {
                Ok(Some(false))
            }
            _ => Err(format!("{written} is {text:?}, which is neither true nor false")),
        }
    }

    pub fn time(&mut self, name: &str, order: Option<DateOrder>) -> Read<Option<Time>> {
        self.judge_time(name, order, |time| time)
    }

    /// A verdict on a date, which may be ambiguous as long as the verdict is not.
    pub fn judge_time<T: PartialEq>(
        &mut self,
        name: &str,
        order: Option<DateOrder>,
        judge: impl Fn(Time) -> T,
    ) -> Read<Option<T>> {
        let Some((written, text)) = self.entry(name)? else { return Ok(None) };
        let mut verdicts = readings(&text, order).into_iter().map(judge);
        match (verdicts.next(), verdicts.next()) {
            (None, _) => Err(format!("{written} is {text:?}, which is not a date")),
            (Some(first), Some(second)) if first != second => {
                Err(format!("{written} is {text:?}, which is ambiguous. Give --date-order dmy or mdy"))
            }
            (verdict, _) => Ok(verdict),
        }
    }
}

/// Every time that the text could mean. One without a zone is in UTC.
fn readings(text: &str, order: Option<DateOrder>) -> Vec<Time> {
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
    let clear = [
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
    match (read(&clear), order) {
        (Some(time), _) => vec![time],
        (None, Some(DateOrder::Dmy)) => read(&day_first).into_iter().collect(),
        (None, Some(DateOrder::Mdy)) => read(&month_first).into_iter().collect(),
        (None, None) => read(&day_first).into_iter().chain(read(&month_first)).collect(),
    }
}

fn midnight(date: NaiveDate) -> Time {
    date.and_time(NaiveTime::MIN).and_utc()
}

/// What follows a date, as the time since midnight UTC.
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
