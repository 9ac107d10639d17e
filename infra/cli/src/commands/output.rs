//! Tables for people and JSON for scripts.

use std::fmt::Display;
use std::io::{self, BufWriter, Write};

use postern_shared::Time;
use serde::Serialize;
use unicode_width::UnicodeWidthStr;

/// Escapes control characters and bidirectional overrides. Much of the output comes from users, files and services,
/// which must not be able to control the operator's terminal. The escapes are JSON's, so JSON stays valid.
pub fn harmless(text: impl Display) -> String {
    let reorders = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let mut shown = String::new();
    for c in text.to_string().chars() {
        if (c.is_control() && c != '\n') || reorders(c) {
            shown += &format!("\\u{:04x}", u32::from(c));
        } else {
            shown.push(c);
        }
    }
    shown
}

pub fn line(text: impl Display) -> io::Result<()> {
    writeln!(io::stdout(), "{}", harmless(text))
}

/// Prints a line on standard error. A failure is ignored, because there is nowhere left to report it.
pub fn complain(text: impl Display) {
    let _ = writeln!(io::stderr(), "{}", harmless(text));
}

pub fn json(value: &impl Serialize) -> io::Result<()> {
    line(serde_json::to_string_pretty(value)?)
}

/// Prints an array as [`json`] would, one serialised element at a time.
pub fn json_array(elements: impl Iterator<Item = io::Result<String>>) -> io::Result<()> {
    let (mut out, mut is_empty) = (BufWriter::new(io::stdout()), true);
    for element in elements {
        let indented = harmless(element?).replace('\n', "\n  ");
        write!(out, "{}\n  {indented}", if std::mem::take(&mut is_empty) { "[" } else { "," })?;
    }
    writeln!(out, "{}", if is_empty { "[]" } else { "\n]" })?;
    out.flush()
}

pub fn table<const N: usize>(header: Option<[&str; N]>, rows: impl IntoIterator<Item = [String; N]>) -> io::Result<()> {
    let mut columns = header.map_or(Columns { header: None, widths: [0; N] }, Columns::headed);
    let rows: Vec<_> = rows.into_iter().map(|row| columns.admit(row)).collect();
    columns.print(rows.into_iter().map(Ok))
}

/// A table whose rows are all measured before any is printed.
pub struct Columns<const N: usize> {
    header: Option<[String; N]>,
    widths: [usize; N],
}

impl<const N: usize> Columns<N> {
    pub fn headed(header: [&str; N]) -> Self {
        Self { header: Some(header.map(str::to_owned)), widths: header.map(str::len) }
    }

    /// Widens the columns to fit the row, and returns the row escaped for printing.
    pub fn admit(&mut self, row: [String; N]) -> [String; N] {
        let row = row.map(|cell| harmless(cell.replace(char::is_control, " ")));
        self.widths.iter_mut().zip(&row).for_each(|(width, cell)| *width = cell.width().max(*width));
        row
    }

    pub fn print(self, rows: impl Iterator<Item = io::Result<[String; N]>>) -> io::Result<()> {
        let mut out = BufWriter::new(io::stdout());
        for row in self.header.map(Ok).into_iter().chain(rows) {
            let padded = |(cell, width): (String, usize)| format!("{cell}{}", " ".repeat(width - cell.width() + 2));
            writeln!(out, "{}", String::from_iter(row?.into_iter().zip(self.widths).map(padded)).trim_end())?;
        }
        out.flush()
    }
}

pub fn time(time: Time) -> String {
    time.format("%Y-%m-%d %H:%M UTC").to_string()
}
