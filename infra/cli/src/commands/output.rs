//! Tables for people and JSON for scripts.

use std::io::{self, Write};

use comfy_table::Table;
use postern_shared::Time;
use serde::Serialize;

pub fn line(text: impl std::fmt::Display) -> io::Result<()> {
    writeln!(io::stdout(), "{text}")
}

pub fn json(value: &impl Serialize) -> io::Result<()> {
    line(serde_json::to_string_pretty(value)?)
}

pub fn table<const N: usize>(header: Option<[&str; N]>, rows: impl IntoIterator<Item = [String; N]>) -> io::Result<()> {
    let mut table = Table::new();
    table.load_preset(comfy_table::presets::NOTHING);
    if let Some(header) = header {
        table.set_header(header);
    }
    // Users wrote some of this, and must not get to write to the operator's terminal.
    table.add_rows(rows.into_iter().map(|row| row.map(|cell| cell.replace(char::is_control, " "))));
    for column in table.column_iter_mut() {
        column.set_padding((0, 2));
    }
    line(table.trim_fmt())
}

pub fn time(time: Time) -> String {
    time.format("%Y-%m-%d %H:%M UTC").to_string()
}
