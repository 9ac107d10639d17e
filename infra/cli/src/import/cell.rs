//! One field of a record, and the ways in which its value may be written.

use postern_shared::Time;
use postern_shared::model::json;
use serde_json::Value;

use super::dates::{DateOrder, readings};

/// Why a record gives no account.
pub enum RowError {
    /// The record is invalid for this reason. The import goes on without it.
    Reject(String),
    /// The record is not a user. The text names its kind in the summary.
    Skip(&'static str),
    /// The import must stop, because records like this one cannot be read without other command-line options.
    Halt(&'static str),
}

impl<S: Into<String>> From<S> for RowError {
    fn from(reason: S) -> Self {
        Self::Reject(reason.into())
    }
}

pub type Read<T> = Result<T, RowError>;

/// A field's name and value. An empty cell stands for a field that the record does not have.
#[derive(Clone, Default)]
pub struct Cell {
    /// The field's name as the file has it.
    pub written: String,
    pub value: Value,
}

impl Cell {
    /// Whether the cell has no value, however that is written: `""`, `NULL`, `\N`, `[]` and so on.
    pub fn is_empty(&self) -> bool {
        match &self.value {
            Value::Array(members) => members.is_empty(),
            Value::Object(members) => members.is_empty(),
            _ => self.whole_text().is_ok_and(|text| text.is_none_or(|text| text == "[]" || text == "{}")),
        }
    }

    fn whole_text(&self) -> Read<Option<String>> {
        // MongoDB wraps ids, dates and large numbers.
        let mut value = &self.value;
        while let Some(inner) = ["$oid", "$date", "$numberLong", "$numberInt"].iter().find_map(|key| value.get(key)) {
            value = inner;
        }
        let text = match value {
            // MySQL's `BIT(1)`.
            Value::String(bit) if bit == "\u{1}" => "1".into(),
            // Control characters are blanked, such as the NULs that pad a fixed-width export. Nobody could type them at
            // login.
            Value::String(text) => text.replace(char::is_control, " ").trim().to_owned(),
            Value::Array(_) | Value::Object(_) => return Err(format!("{} is not a single value", self.written).into()),
            scalar => scalar.to_string(),
        };
        Ok(Some(text).filter(|text| !["", "null", "NULL", r"\N", "0000-00-00 00:00:00"].contains(&text.as_str())))
    }

    pub fn text(&self) -> Read<Option<String>> {
        match self.whole_text()? {
            Some(text) if text.chars().count() > 1024 => {
                Err(format!("{} is longer than 1,024 characters", self.written).into())
            }
            text => Ok(text),
        }
    }

    /// The value as JSON. Text is parsed, because CSV holds a list or an object as text.
    pub fn json(&self) -> Read<Value> {
        match &self.value {
            _ if self.is_empty() => Ok(Value::Null),
            Value::String(text) => {
                Ok(json::parse(text.as_bytes()).map_err(|_| format!("{} is not valid JSON", self.written))?)
            }
            value => Ok(value.clone()),
        }
    }

    pub fn flag(&self) -> Read<Option<bool>> {
        if self.value == "\0" || self.value == r"\0" {
            return Ok(Some(false));
        }
        let Some(text) = self.text()? else { return Ok(None) };
        match text.to_lowercase().as_str() {
            "true" | "t" | "yes" | "y" | "1" | "1.0" | "on" | "x" | "wahr" | "ja" | "vrai" | "oui" | "verdadero"
            | "sí" => Ok(Some(true)),
            "false" | "f" | "no" | "n" | "0" | "0.0" | "off" | "falsch" | "nein" | "faux" | "non" | "falso" => {
                Ok(Some(false))
            }
            _ => Err(format!("{} is {text:?}, which is neither true nor false", self.written).into()),
        }
    }

    pub fn is_time(&self) -> bool {
        self.text().is_ok_and(|text| text.is_some_and(|text| !readings(&text, None).is_empty()))
    }

    /// Reads a flag that may also be written as the time at which it was set, such as `deleted_at`. A time means true.
    pub fn event(&self) -> Read<Option<bool>> {
        self.flag().or_else(|refusal| if self.is_time() { Ok(Some(true)) } else { Err(refusal) })
    }

    /// Reads the cell as a date, and applies `evaluate` to it. An ambiguous date is accepted if both of its readings
    /// give the same result.
    pub fn evaluate_time<T: PartialEq>(
        &self,
        order: Option<DateOrder>,
        evaluate: impl Fn(Time) -> T,
    ) -> Read<Option<T>> {
        let (written, Some(text)) = (&self.written, self.text()?) else { return Ok(None) };
        let mut results = readings(&text, order).into_iter().map(evaluate);
        match (results.next(), results.next()) {
            (None, _) => Err(format!("{written} is {text:?}, which is not a date").into()),
            (Some(first), Some(second)) if first != second => {
                Err(format!("{written} is {text:?}, which is ambiguous. Give --date-order dmy or mdy").into())
            }
            (result, _) => Ok(result),
        }
    }
}
