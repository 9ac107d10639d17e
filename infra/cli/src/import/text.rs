//! Decodes the file to import, whatever encoding it was saved in.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use encoding_rs_io::DecodeReaderBytesBuilder;
use tempfile::{NamedTempFile, TempPath};

pub const LONGEST_RECORD: usize = 1 << 20;
pub const TOO_LONG: &str = "is longer than the 1 MB that a record may have";

/// A file whose encoding is known, and which can be read more than once.
pub struct TextFile {
    path: PathBuf,
    /// The temporary copy of a pipe, which is deleted when this is dropped.
    _copy: Option<TempPath>,
    encoding: &'static Encoding,
    /// A note for the summary, if the encoding had to be guessed.
    pub note: Option<String>,
}

impl TextFile {
    pub fn open(path: &Path, label: Option<&str>) -> Result<Self> {
        let copy = copy_if_pipe(path)?;
        let path = copy.as_deref().unwrap_or(path).to_owned();
        let mut file = File::open(&path)?;
        let mut start = Vec::new();
        Read::by_ref(&mut file).take(256).read_to_end(&mut start)?;
        file.rewind()?;
        let evident = match start[..] {
            [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
                bail!("it is a spreadsheet or a zip file. Save it as CSV, or unpack it")
            }
            [0x1f, 0x8b, ..] => bail!("it is compressed. Unpack it with gunzip"),
            [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => bail!("it is in UTF-32. Save it as UTF-8"),
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
            _ => None,
        };
        let chosen = label
            .map(|label| Encoding::for_label(label.as_bytes()).with_context(|| format!("{label} is not an encoding")));
        let (encoding, note) = match evident.or(chosen.transpose()?) {
            Some(encoding) => (encoding, None),
            None => detect(&file)?,
        };
        Ok(Self { path, _copy: copy, encoding, note })
    }

    /// The text from its start, as UTF-8 with no byte-order mark.
    pub fn read(&self) -> io::Result<impl BufRead + use<>> {
        let file = File::open(&self.path)?;
        let mut decoder = DecodeReaderBytesBuilder::new();
        Ok(BufReader::new(decoder.encoding(Some(self.encoding)).strip_bom(true).build(file)))
    }
}

/// A pipe can be read only once, so it is copied first.
fn copy_if_pipe(path: &Path) -> io::Result<Option<TempPath>> {
    let mut source: Box<dyn Read> = if path == Path::new("-") {
        Box::new(io::stdin())
    } else if path.metadata()?.is_file() {
        return Ok(None);
    } else {
        Box::new(File::open(path)?)
    };
    let mut copy = NamedTempFile::new()?;
    io::copy(&mut source, &mut copy)?;
    Ok(Some(copy.into_temp_path()))
}

/// Detects the encoding: UTF-8, or else windows-1252, provided that nothing suggests another.
fn detect(file: &File) -> Result<(&'static Encoding, Option<String>)> {
    let (mut non_utf8, mut first_line, mut has_utf8) = (Vec::new(), None, false);
    let (mut cell, mut line) = (Vec::new(), 1);
    for byte in BufReader::new(file).bytes().chain([Ok(b'\n')]) {
        let byte = byte?;
        if !matches!(byte, b',' | b';' | b'\t' | b'|' | b'"' | b'\r' | b'\n') {
            cell.push(byte);
            ensure!(cell.len() <= LONGEST_RECORD, "line {line} {TOO_LONG}");
            continue;
        }
        // One invalid byte must not cause the UTF-8 around it to be read as windows-1252.
        let chunks = cell
            .utf8_chunks()
            .map(|chunk| (chunk.valid().chars().filter(|c| !c.is_ascii()).count(), chunk.invalid().len()));
        let (valid_chars, invalid_bytes) = chunks.fold((0, 0), |sum, chunk| (sum.0 + chunk.0, sum.1 + chunk.1));
        has_utf8 |= valid_chars >= invalid_bytes.max(1);
        if invalid_bytes > 0 && non_utf8.len() < LONGEST_RECORD {
            first_line.get_or_insert(line);
            non_utf8.extend(cell.iter().chain(b"\n"));
        }
        cell.clear();
        line += u64::from(byte == b'\n');
    }
    let Some(line) = first_line else { return Ok((UTF_8, None)) };
    let mut detector = chardetng::EncodingDetector::new();
    detector.feed(&non_utf8, true);
    let guess = detector.guess(None, false);
    let (western, guessed) = (WINDOWS_1252.decode(&non_utf8).0, guess.decode(&non_utf8).0);
    let sample = |text: &str| text.lines().next().unwrap_or_default().chars().take(40).collect::<String>();
    if has_utf8 {
        bail!(
            "line {line} is not UTF-8, though other text is. Save the file in one encoding, or name it with --encoding"
        );
    }
    if western != guessed {
        let (western, guessed) = western.lines().zip(guessed.lines()).find(|(a, b)| a != b).unwrap_or_default();
        bail!(
            "it is not UTF-8 (see line {line}), and its encoding is ambiguous: windows-1252 gives {:?}, {} gives {:?}. Name one with --encoding",
            sample(western),
            guess.name(),
            sample(guessed),
        );
    }
    let note = format!(
        "The file is not UTF-8, and was read as windows-1252: line {line} has {:?}. If that is wrong, use --encoding.",
        sample(&western)
    );
    Ok((WINDOWS_1252, Some(note)))
}
