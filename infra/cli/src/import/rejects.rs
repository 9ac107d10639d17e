//! The file of rejected rows: each as it was written, with its reason in front.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use serde_json::{Map, Value};

use super::records::{Record, Written};
use crate::replacement::Replacement;

/// The name of the added field that holds the reason. An import ignores this field.
pub const REASON: &str = "rejected_because";

/// Writes the `--rejects` file. The file holds password hashes, so only its owner can read it.
pub struct Rejects {
    file: BufWriter<Replacement>,
    has_header: bool,
}

impl Rejects {
    pub fn create(path: &Path, imported: &Path) -> Result<Self> {
        let is_the_input =
            path.canonicalize().is_ok_and(|path| imported.canonicalize().is_ok_and(|input| input == path));
        ensure!(!is_the_input, "--rejects would overwrite the file that is being imported");
        ensure!(!path.exists() || path.is_file(), "--rejects must name an ordinary file");
        let file = Replacement::of(path).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { file: BufWriter::new(file), has_header: false })
    }

    pub fn add(&mut self, record: &Record, reason: &str) -> io::Result<()> {
        // The reason starts with the line or entry number, so no spreadsheet takes it for a formula.
        let reason = format!("{}: {}", record.place, reason.replace(char::is_control, " "));
        match &record.written {
            Written::Row(header, text) => {
                if !std::mem::replace(&mut self.has_header, true) {
                    // The byte-order mark makes a spreadsheet read the file as UTF-8.
                    writeln!(self.file, "\u{feff}{REASON}{}{}", header.delimiter, header.text)?;
                }
                writeln!(self.file, "\"{}\"{}{text}", reason.replace('"', "\"\""), header.delimiter)
            }
            Written::Object => {
                let mut object = Map::from_iter([(REASON.to_owned(), reason.into())]);
                object.extend(record.fields.clone().into_iter().filter(|(name, _)| name != REASON));
                writeln!(self.file, "{}", Value::Object(object))
            }
            Written::Broken(text) => match text.strip_prefix('{') {
                Some(rest) => writeln!(self.file, "{{\"{REASON}\":{},{rest}", Value::from(reason)),
                None => writeln!(self.file, "{text}"),
            },
        }
    }

    pub fn finish(self) -> io::Result<()> {
        self.file.into_inner()?.finish().map(drop)
    }
}
