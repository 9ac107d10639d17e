//! Splits text into records: CSV rows, JSON Lines, or the members of a JSON list.

mod json;
mod lines;
mod table;

use std::fmt;
use std::io::Read;
use std::sync::Arc;

use anyhow::{Result, bail};
use serde_json::{Map, Value};

pub use self::table::Header;
use super::text::TextFile;

/// A record's position in its file.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    Line(u64),
    Entry(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(number) => write!(f, "line {number}"),
            Self::Entry(number) => write!(f, "entry {number}"),
        }
    }
}

/// One CSV row or JSON object, before its fields are interpreted.
pub struct Record {
    pub place: Place,
    /// If there is a `problem`, these fields serve only to identify the record.
    pub fields: Map<String, Value>,
    /// Why the record cannot be read, if it is malformed.
    pub problem: Option<String>,
    pub written: Written,
}

/// How a record was written, so that the file of rejected rows can reproduce it.
pub enum Written {
    /// A JSON object, which [`Record::fields`] holds in full.
    Object,
    /// Text that should have been a JSON object.
    Broken(String),
    /// A CSV row's text, with its file's header.
    Row(Arc<Header>, String),
}

type Sink<'a> = &'a mut dyn FnMut(Record) -> Result<()>;

/// Calls `sink` with each record. An error means that the file as a whole cannot be read. A CSV header is recognised by
/// having a name that `is_email_column` accepts.
pub fn each(file: &TextFile, is_email_column: &dyn Fn(&str) -> bool, sink: Sink) -> Result<()> {
    let mut start = Vec::new();
    file.read()?.take(256 * 1024).read_to_end(&mut start)?;
    let start = String::from_utf8_lossy(&start);
    let looks_like_lines = json::looks_like_lines(&start);
    match start.trim_start().chars().next() {
        None => bail!("it is empty"),
        Some('[') => json::documents(file, sink),
        Some('{') if !looks_like_lines || json::opens_a_list(&start) => json::documents(file, sink),
        _ if looks_like_lines => json::lines(file, sink),
        _ => table::rows(file, &start, is_email_column, sink),
    }
}

/// Trims whitespace, the Ctrl-Z that Windows leaves at the end of a file, and the byte-order mark that `cat` leaves in
/// the middle.
fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || "\u{1a}\u{feff}".contains(c))
}
