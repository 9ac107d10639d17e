//! JSON Lines, and lists too long to hold.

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

/// Firebase's and Keycloak's `users`, and Cognito's `Users`.
fn is_list_key(key: &str) -> bool {
    key.eq_ignore_ascii_case("users")
}

pub fn opens_a_list(start: &str) -> bool {
    start.split('"').nth(1).is_some_and(is_list_key)
}

/// The first line may be the broken one. Records inside a list are indented, or end in a comma.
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

/// Even a broken record's integer id must never go to anyone else.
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
        match serde_json::from_str(text) {
            Ok(Literal(value)) => sink(record(place, value))?,
            Err(_) if text.is_empty() => {}
            Err(error) => sink(broken(place, text, format!("it is not valid JSON (at column {})", error.column())))?,
        }
    }
    Ok(())
}

/// One document or several in a row, such as pages of a listing.
pub fn documents(file: &TextFile, sink: Sink) -> Result<()> {
    let room = Cell::new(LONGEST_RECORD);
    let mut parser = serde_json::Deserializer::from_reader(SizeLimited { text: file.read()?, room: &room });
    let mut members = Members { sink, room: &room, count: 0, stopped: None };
    loop {
        match (parser.deserialize_any(&mut members), members.stopped.take()) {
            (_, Some(stopped)) => return Err(stopped),
            (Err(_), _) if room.get() == 0 => return Err(anyhow!("entry {} {TOO_LONG}", members.count + 1)),
            (Err(error), _) => return Err(anyhow!(error).context("it is not a valid JSON list of users")),
            _ if parser.end().is_ok() => return Ok(()),
            _ => {}
        }
    }
}

/// Fails once the record that is being read has no room left.
struct SizeLimited<'a, R> {
    text: R,
    room: &'a Cell<usize>,
}

impl<R: Read> Read for SizeLimited<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.room.get() == 0 {
            return Err(io::Error::other(TOO_LONG));
        }
        self.text.read(buffer).inspect(|length| self.room.set(self.room.get().saturating_sub(*length)))
    }
}

/// Hands over a list's members one by one, without holding the list.
struct Members<'a> {
    sink: Sink<'a>,
    room: &'a Cell<usize>,
    count: u64,
    stopped: Option<anyhow::Error>,
}

impl Members<'_> {
    fn emit<E: serde::de::Error>(&mut self, value: Value) -> Result<(), E> {
        self.count += 1;
        self.room.set(LONGEST_RECORD);
        self.stopped = (self.sink)(record(Place::Entry(self.count), value)).err();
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
        while let Some(Literal(member)) = list.next_element()? {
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
            } else if had_list || rest.contains_key("realm") && rest.contains_key("sslRequired") {
                // The rest of a Keycloak realm is no record, and may be of any size.
                self.room.set(usize::MAX);
                map.next_value::<IgnoredAny>()?;
                self.room.set(LONGEST_RECORD);
            } else {
                rest.insert(key, map.next_value::<Literal>()?.0);
            }
        }
        if had_list { Ok(()) } else { self.emit(rest.into()) }
    }
}
