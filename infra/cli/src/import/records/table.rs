//! Reads CSV. This module splits the rows itself, because a lenient parser lets an unclosed quote swallow the users
//! after it.

use std::io::BufRead;
use std::sync::Arc;

use anyhow::{Context, Result, bail};
use postern_shared::flows::accounts::Email;
use serde_json::Value;

use super::lines::Lines;
use super::{Place, Record, Sink, Written, trimmed};
use crate::import::fields::key;
use crate::import::text::{LONGEST_RECORD, TextFile};
use crate::import::{rejects, unread};

const DELIMITERS: [char; 4] = ['|', '\t', ';', ','];

pub struct Header {
    pub delimiter: char,
    /// The header row as it was written.
    pub text: String,
    names: Vec<String>,
    /// The index of the email column.
    email_column: usize,
    /// The header's line number. Users start after it.
    line: u64,
}

struct Row {
    line: u64,
    text: String,
    cells: Vec<String>,
    /// Whether a quote was never closed. If so, `text` holds only the row's first line.
    has_open_quote: bool,
    /// The number of cells, including the empty ones at the end, which `cells` leaves out.
    width: usize,
}

/// Where the parser is within a cell.
#[derive(Clone, Copy, PartialEq)]
enum State {
    BeforeCell,
    Unquoted,
    Quoted,
    JustClosed,
    AfterQuotes,
    /// A quote was left open: the quote that seemed to close it really opens a later cell.
    UnclosedQuote,
}

/// Adds a line to the row's cells, the last of which is the one being read.
fn split(line: &str, delimiter: char, cells: &mut Vec<String>, mut state: State) -> State {
    use State::*;
    let mut cell = cells.pop().unwrap_or_default();
    for c in line.chars() {
        let (next, is_text) = match (state, c) {
            (UnclosedQuote, _) => break,
            (Quoted, '"') => (JustClosed, false),
            (Quoted, _) | (JustClosed, '"') => (Quoted, true),
            _ if c == delimiter => {
                cells.push(std::mem::take(&mut cell));
                (BeforeCell, false)
            }
            (BeforeCell, '"') => (Quoted, false),
            (BeforeCell, ' ' | '\u{feff}') => (BeforeCell, false),
            (JustClosed | AfterQuotes, ' ' | '\u{1a}') => (AfterQuotes, true),
            (JustClosed | AfterQuotes, _) if cell.contains([delimiter, '\n']) => (UnclosedQuote, false),
            _ => (Unquoted, true),
        };
        cell.extend(is_text.then_some(c));
        state = next;
    }
    cell.extend((state == Quoted).then_some('\n'));
    cells.push(cell);
    state
}

/// Reads the next row, which may span lines. A line inside quotes that has an email address in `email_column` is taken
/// to be another user's row, which means that the quote was never closed.
fn next_row(lines: &mut Lines<impl BufRead>, delimiter: char, email_column: Option<usize>) -> Result<Option<Row>> {
    let Some(first) = lines.next()? else { return Ok(None) };
    let is_a_row = |line: &str| {
        email_column.and_then(|at| line.split(delimiter).nth(at)).is_some_and(|cell| Email::parse(cell).is_ok())
    };
    let (mut cells, mut more, mut text) = (Vec::new(), Vec::new(), first.text.clone());
    let mut state = split(&first.text, delimiter, &mut cells, State::BeforeCell);
    while state == State::Quoted && text.len() <= LONGEST_RECORD {
        let Some(line) = lines.next()? else { break };
        // Look only before the first quote, because this row's own email address may follow a closing quote.
        let inside = line.text.split('"').next().unwrap_or_default();
        let is_swallowed = line.text.contains(delimiter) && is_a_row(inside);
        state = if is_swallowed { State::UnclosedQuote } else { split(&line.text, delimiter, &mut cells, state) };
        text.extend(["\n", &line.text]);
        more.push(line);
    }
    let has_open_quote = matches!(state, State::Quoted | State::UnclosedQuote) || text.len() > LONGEST_RECORD;
    if has_open_quote {
        lines.give_back(more);
        text = first.text;
    }
    let mut cells: Vec<_> = cells.iter().map(|cell| trimmed(cell).to_owned()).collect();
    let width = cells.len();
    while cells.pop_if(|cell| cell.is_empty()).is_some() {}
    Ok(Some(Row { line: first.number, text, cells, has_open_quote, width }))
}

fn early_rows(start: &str, delimiter: char) -> impl Iterator<Item = Row> {
    let mut lines = Lines::of(start.as_bytes());
    let rows = std::iter::from_fn(move || next_row(&mut lines, delimiter, None).ok()?);
    rows.filter(|row| !row.cells.is_empty() && !row.has_open_quote).take(30)
}

/// Finds the header: the widest of the first rows that has an email column, under any of the delimiters.
fn find_header(start: &str, is_email_column: &dyn Fn(&str) -> bool) -> Option<Header> {
    let candidates = DELIMITERS.into_iter().flat_map(|delimiter| {
        early_rows(start, delimiter).filter_map(move |row| {
            let email_column = row.cells.iter().position(|name| is_email_column(name))?;
            Some(Header { delimiter, text: row.text, names: row.cells, email_column, line: row.line })
        })
    });
    let width = |header: &Header| header.names.iter().filter(|name| !name.is_empty()).count();
    candidates.max_by_key(|header| (width(header), std::cmp::Reverse(header.line)))
}

/// Supplies a header for Firebase's CSV, which has none. Its rows are recognised by their width, and by a flag after
/// the email address.
fn firebase_header(start: &str) -> Option<Header> {
    let is_flag = |cell: &str| ["true", "false"].contains(&cell.to_lowercase().as_str());
    let fits = |cells: &[String]| cells.len() >= 24 && cells[1].contains('@') && is_flag(&cells[2]);
    let (delimiter, first) = DELIMITERS
        .into_iter()
        .find_map(|delimiter| Some((delimiter, early_rows(start, delimiter).find(|row| fits(&row.cells))?)))?;
    let links = |providers: &'static str| {
        providers
            .split(' ')
            .flat_map(|provider| ["id", "email", "name", "photo"].map(|part| format!("{provider}.{part}")))
    };
    let plain = |names: &'static str| names.split(' ').map(str::to_owned);
    let mut names: Vec<_> = plain("localId email emailVerified passwordHash salt displayName photoUrl").collect();
    names.extend(links("google facebook twitter github"));
    names.extend(plain("createdAt lastSignedInAt phoneNumber disabled customAttributes"));
    if first.text.matches(delimiter).count() > 50 {
        names.extend(links("apple microsoft gamecenter playgames linkedin yahoo"));
    }
    let text = names.join(&delimiter.to_string());
    Some(Header { delimiter, text, names, email_column: 1, line: 0 })
}

pub fn rows(file: &TextFile, start: &str, is_email_column: &dyn Fn(&str) -> bool, sink: Sink) -> Result<()> {
    let header = find_header(start, is_email_column).or_else(|| firebase_header(start));
    let header = Arc::new(header.context("it is neither JSON nor a CSV file with an `email` column")?);
    let named = || header.names.iter().filter(|name| !name.is_empty() && *name != rejects::REASON);
    if let Some(name) = named().find(|name| named().filter(|other| key(other) == key(name)).count() > 1) {
        bail!("its header has the column {name:?} twice");
    }
    let mut lines = Lines::of(file.read()?);
    while let Some(row) = next_row(&mut lines, header.delimiter, Some(header.email_column))? {
        let is_blank = row.cells.is_empty() && !row.has_open_quote;
        if row.line > header.line && !is_blank && row.cells != header.names {
            sink(record(row, &header))?;
        }
    }
    Ok(())
}

fn record(Row { line, text, cells, has_open_quote, width }: Row, header: &Arc<Header>) -> Record {
    let (found, expected) = (cells.len(), header.names.len());
    let problem = if has_open_quote {
        Some("a quote is never closed".into())
    } else if let Some(name) = header.names.iter().skip(width).find(|name| unread::may_control_access(name)) {
        // Spreadsheets leave out empty cells at the end, so a short row is rejected only if it lacks a column that may
        // decide who can sign in.
        Some(format!("it ends before the column {name:?}"))
    } else {
        (found > expected).then(|| {
            format!("it has {found} cells, and the header {expected}. A value with a comma, like an Argon2 hash, needs quotes")
        })
    };
    let values = cells.into_iter().chain(std::iter::repeat(String::new())).map(Value::from);
    let fields = header.names.iter().cloned().zip(values).filter(|(name, _)| !name.is_empty()).collect();
    Record { place: Place::Line(line), fields, problem, written: Written::Row(header.clone(), text) }
}
