//! Reads records from JSON Lines, or from JSON lists that may be too long to hold in memory.

use std::cell::Cell;
use std::fmt;
use std::io::{self, Read};
use std::sync::LazyLock;

use anyhow::{Result, anyhow};
use postern_shared::model::json::Literal;
use regex_lite::Regex;
use serde::de::{DeserializeSeed, Deserializer, IgnoredAny, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::lines::Lines;
use super::{Place, Record, Sink, Written, trimmed};
use crate::import::text::{LONGEST_RECORD, TOO_LONG, TextFile};

/// Whether this key holds the list of users: `users` for Firebase and Keycloak, and `Users` for Cognito.
fn is_list_key(key: &str) -> bool {
    key.eq_ignore_ascii_case("users")
}

/// Whether the file's first key holds the list of users.
pub fn opens_a_list(start: &str) -> bool {
    start.split('"').nth(1).is_some_and(is_list_key)
}

/// Whether the file looks like JSON Lines. Up to three lines are tried, because the first may be broken. The records of
/// a list do not match, because they are indented or end in a comma.
pub fn looks_like_lines(start: &str) -> bool {
    let is_record = |line: &str| {
        serde_json::from_str::<Map<_, _>>(line).is_ok_and(|object| !object.keys().any(|key| is_list_key(key)))
    };
    start.split(['\r', '\n']).filter(|line| line.starts_with('{')).take(3).any(is_record)
}

fn record(place: Place, value: Value) -> Record {
    match value {
        Value::Object(fields) => Record { place, fields, problem: None, written: Written::Object },
        other => broken(place, &other.to_string(), "it is not a JSON object".into()),
    }
}

/// Makes a record of text that is not a JSON object. Its integer id is still extracted, because that id must never go
/// to another user.
fn broken(place: Place, text: &str, problem: String) -> Record {
    static ID: LazyLock<Regex> = LazyLock::new(|| {
        Regex::new(r#"(?i)"(?:id|pk|user_?id|number)"\s*:\s*"?(\d+)\s*(?:[",}]|$)"#).expect("it is sound")
    });
    let fields = ID.captures(text).map(|found| ("id".to_owned(), found[1].into())).into_iter().collect();
    Record { place, fields, problem: Some(problem), written: Written::Broken(text.to_owned()) }
}

pub fn lines(file: &TextFile, sink: Sink) -> Result<()> {
    let mut lines = Lines::of(file.read()?);
    while let Some(line) = lines.next()? {
        let (place, text) = (Place::Line(line.number), trimmed(&line.text));
        match serde_json::from_str::<Literal>(text) {
            Ok(value) => sink(record(place, value.0))?,
            Err(_) if text.is_empty() => {}
            Err(error) => sink(broken(place, text, format!("it is not valid JSON (at column {})", error.column())))?,
        }
    }
    Ok(())
}

/// Reads one JSON document, or several in a row, such as the pages of a listing.
pub fn documents(file: &TextFile, sink: Sink) -> Result<()> {
    let bytes_left = Cell::new(LONGEST_RECORD);
    let mut parser = serde_json::Deserializer::from_reader(SizeLimited { text: file.read()?, bytes_left: &bytes_left });
    let mut visitor = ListVisitor { sink, bytes_left: &bytes_left, count: 0, stopped: None };
    loop {
        match (parser.deserialize_any(&mut visitor), visitor.stopped.take()) {
            (_, Some(stopped)) => return Err(stopped),
            (Err(_), _) if bytes_left.get() == 0 => return Err(anyhow!("entry {} {TOO_LONG}", visitor.count + 1)),
            (Err(error), _) => return Err(anyhow!(error).context("it is not a valid JSON list of users")),
            _ if parser.end().is_ok() => return Ok(()),
            _ => {}
        }
    }
}

/// A reader that fails once the current record has reached its size limit.
struct SizeLimited<'a, R> {
    text: R,
    bytes_left: &'a Cell<usize>,
}

impl<R: Read> Read for SizeLimited<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.bytes_left.get() == 0 {
            return Err(io::Error::other(TOO_LONG));
        }
        self.text.read(buffer).inspect(|length| self.bytes_left.set(self.bytes_left.get().saturating_sub(*length)))
    }
}

/// Passes a list's members to the sink one by one, without holding the list in memory.
struct ListVisitor<'a> {
    sink: Sink<'a>,
    bytes_left: &'a Cell<usize>,
    count: u64,
    stopped: Option<anyhow::Error>,
}

impl ListVisitor<'_> {
    fn emit<E: serde::de::Error>(&mut self, value: Value) -> Result<(), E> {
        self.count += 1;
        self.bytes_left.set(LONGEST_RECORD);
        self.stopped = (self.sink)(record(Place::Entry(self.count), value)).err();
        if self.stopped.is_some() { Err(E::custom("stopped")) } else { Ok(()) }
    }
}

impl<'de> DeserializeSeed<'de> for &mut ListVisitor<'_> {
    type Value = ();

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_seq(self)
    }
}

impl<'de> Visitor<'de> for &mut ListVisitor<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a list of users")
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        while let Some(member) = list.next_element::<Literal>()? {
            self.emit(member.0)?;
        }
        Ok(())
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let (mut rest, mut had_list) = (Map::new(), false);
        while let Some(key) = map.next_key::<String>()? {
            if is_list_key(&key) {
                had_list = true;
                map.next_value_seed(&mut *self)?;
            } else if had_list || rest.contains_key("realm") && rest.contains_key("sslRequired") {
                // The rest of a Keycloak realm is not a record, and may be of any size.
                self.bytes_left.set(usize::MAX);
                map.next_value::<IgnoredAny>()?;
                self.bytes_left.set(LONGEST_RECORD);
            } else {
                rest.insert(key, map.next_value::<Literal>()?.0);
            }
        }
        if had_list { Ok(()) } else { self.emit(rest.into()) }
    }
}
