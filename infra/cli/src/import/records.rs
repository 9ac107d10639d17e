//! From text to records: CSV rows, JSON Lines, or the members of a JSON list.

use std::fmt;
use std::io::{BufRead, Read};

use anyhow::{Context, Result, bail};
use serde::de::{DeserializeSeed, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::text::TextFile;
use super::values::{column, is_address_column};

/// Where a record stands in its file.
#[derive(Clone, Copy, Debug)]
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

/// A record, or why this one cannot be read.
pub type Record = Result<Map<String, Value>, String>;

type Sink<'a> = &'a mut dyn FnMut(Place, Record) -> Result<()>;

/// Calls `sink` with each record. An error means that the file as a whole cannot be read.
pub fn each(file: &TextFile, sink: Sink) -> Result<()> {
    let mut start = Vec::new();
    file.read()?.take(256 * 1024).read_to_end(&mut start)?;
    let start = String::from_utf8_lossy(&start);
    let is_record = |line: &str| {
        serde_json::from_str::<Map<_, _>>(line).is_ok_and(|object| !object.keys().any(|key| is_list_key(key)))
    };
    // The first line may be the broken one. Records inside a list are indented, or end in a comma.
    let looks_like_lines = start.split(['\r', '\n']).filter(|line| line.starts_with('{')).take(3).any(is_record);
    match start.trim_start().chars().next() {
        None => bail!("it is empty"),
        Some('[') => json_document(file, sink),
        Some('{') if !looks_like_lines || opens_a_list(&start) => json_document(file, sink),
        _ if looks_like_lines => json_lines(file, sink),
        _ => csv(file, &start, sink),
    }
}

/// Firebase's `users`, and Cognito's `Users`.
fn is_list_key(key: &str) -> bool {
    key.eq_ignore_ascii_case("users")
}

fn opens_a_list(start: &str) -> bool {
    start.split('"').nth(1).is_some_and(is_list_key)
}

fn object(value: Value) -> Record {
    match value {
        Value::Object(object) => Ok(object),
        _ => Err("it is not a JSON object".into()),
    }
}

/// Windows leaves a Ctrl-Z at the end of a file, and `cat` a byte-order mark in the middle.
fn trimmed(text: &str) -> &str {
    text.trim_matches(|c: char| c.is_whitespace() || "\u{1a}\u{feff}".contains(c))
}

fn json_lines(file: &TextFile, sink: Sink) -> Result<()> {
    let mut number = 0;
    for line in file.read()?.lines() {
        // Old Macs end a line with a lone carriage return.
        for line in line?.split('\r').map(trimmed) {
            number += 1;
            if !line.is_empty() {
                let parsed = serde_json::from_str(line)
                    .map_err(|error| format!("it is not valid JSON (at column {})", error.column()));
                sink(Place::Line(number), parsed.and_then(object))?;
            }
        }
    }
    Ok(())
}

/// One document or several in a row, such as pages of a listing.
fn json_document(file: &TextFile, sink: Sink) -> Result<()> {
    let mut parser = serde_json::Deserializer::from_reader(file.read()?);
    let mut members = Members { sink, count: 0, stopped: None };
    loop {
        if let Err(error) = parser.deserialize_any(&mut members) {
            return Err(members
                .stopped
                .unwrap_or_else(|| anyhow::Error::new(error).context("it is not a valid JSON list of users")));
        }
        if parser.end().is_ok() {
            return Ok(());
        }
    }
}

/// Hands over a list's members one by one, without holding the list.
struct Members<'a> {
    sink: Sink<'a>,
    count: u64,
    stopped: Option<anyhow::Error>,
}

impl Members<'_> {
    fn emit<E: serde::de::Error>(&mut self, value: Value) -> Result<(), E> {
        self.count += 1;
        self.stopped = (self.sink)(Place::Entry(self.count), object(value)).err();
        if self.stopped.is_some() { Err(E::custom("stopped")) } else { Ok(()) }
    }
}

impl<'de> DeserializeSeed<'de> for &mut Members<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for &mut Members<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list of users")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(member) = list.next_element()? {
            self.emit(member)?;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (mut rest, mut had_list) = (Map::new(), false);
        while let Some(key) = map.next_key::<String>()? {
            if is_list_key(&key) {
                had_list = true;
                map.next_value_seed(&mut *self)?;
            } else {
                rest.insert(key, map.next_value()?);
            }
        }
        if had_list { Ok(()) } else { self.emit(rest.into()) }
    }
}

fn csv_reader<R: Read>(delimiter: u8, input: R) -> csv::Reader<R> {
    csv::ReaderBuilder::new().delimiter(delimiter).has_headers(false).flexible(true).from_reader(input)
}

/// Spaces before a quoted cell keep the CSV reader from seeing its quotes.
fn cell(raw: &str) -> &str {
    let text = trimmed(raw);
    if raw.starts_with(' ') {
        text.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(text)
    } else {
        text
    }
}

/// The header is the widest early row with an address column, under whichever delimiter gives one.
fn find_header(start: &str) -> Option<(u8, usize, Vec<String>)> {
    let candidates = b"|\t;,".iter().flat_map(|&delimiter| {
        let rows = csv_reader(delimiter, start.as_bytes()).into_records().take(30).map_while(Result::ok);
        rows.enumerate().map(move |(index, row)| {
            (delimiter, index, row.iter().map(|name| cell(name).to_owned()).collect::<Vec<_>>())
        })
    });
    let headers = candidates.filter(|(_, _, names)| names.iter().any(|name| is_address_column(name)));
    headers.max_by_key(|(_, index, names)| {
        (names.iter().filter(|name| !name.is_empty()).count(), std::cmp::Reverse(*index))
    })
}

fn csv(file: &TextFile, start: &str, sink: Sink) -> Result<()> {
    let (delimiter, index, mut header) =
        find_header(start).context("it is neither JSON nor a CSV file with an `email` column")?;
    while header.pop_if(|name| name.is_empty()).is_some() {}
    let named = || header.iter().filter(|name| !name.is_empty());
    if let Some(name) = named().find(|name| named().filter(|other| column(other) == column(name)).count() > 1) {
        bail!("its header has the column {name:?} twice");
    }
    // The reader would count a row from the blank lines or the line end before it.
    let mut lines = LineCounter { text: file.read()?.bytes().peekable(), offset: 0, line: 1 };
    for row in csv_reader(delimiter, file.read()?).into_records().skip(index + 1) {
        let row = row?;
        let place = Place::Line(lines.line_at(row.position().map_or(0, csv::Position::byte)));
        let mut cells: Vec<_> = row.iter().map(cell).collect();
        while cells.pop_if(|cell| cell.is_empty()).is_some() {}
        if cells.is_empty() || cells == header {
            continue;
        }
        let record = if cells.len() > header.len() {
            Err(format!(
                "it has {} cells, and the header {}. A value with a comma, like an Argon2 hash, needs quotes",
                cells.len(),
                header.len()
            ))
        } else if row.len() < header.len() && cells.iter().any(|cell| cell.contains(['\r', '\n'])) {
            Err("a quote is never closed, and has swallowed the lines after it".into())
        } else {
            let values = cells.into_iter().chain(std::iter::repeat("")).map(Value::from);
            Ok(header.iter().cloned().zip(values).filter(|(name, _)| !name.is_empty()).collect())
        };
        sink(place, record)?;
    }
    Ok(())
}

struct LineCounter<R: Read> {
    text: std::iter::Peekable<std::io::Bytes<R>>,
    offset: u64,
    line: u64,
}

impl<R: BufRead> LineCounter<R> {
    /// The line of the first character at or after `offset` that is not a line end.
    fn line_at(&mut self, offset: u64) -> u64 {
        while let Some(Ok(byte)) = self.text.next_if(|next| self.offset < offset || matches!(next, Ok(b'\r' | b'\n'))) {
            self.offset += 1;
            self.line += u64::from(byte == b'\n' || (byte == b'\r' && !matches!(self.text.peek(), Some(Ok(b'\n')))));
        }
        self.line
    }
}
