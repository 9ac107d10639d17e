//! Sorts more records than should be held in memory.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

/// Keeps the records in an anonymous temporary file. Only each record's sort key (its rank) and byte range stay in
/// memory.
pub struct Spool<R> {
    file: BufWriter<File>,
    ranges: Vec<(R, Range<u64>)>,
}

impl<R: Ord> Spool<R> {
    pub fn new() -> io::Result<Self> {
        Ok(Self { file: BufWriter::new(tempfile::tempfile()?), ranges: Vec::new() })
    }

    pub fn is_empty(&self) -> bool {
        self.ranges.is_empty()
    }

    pub fn push(&mut self, rank: R, record: &impl Serialize) -> io::Result<()> {
        let (bytes, start) = (serde_json::to_vec(record)?, self.ranges.last().map_or(0, |(_, range)| range.end));
        self.ranges.push((rank, start..start + bytes.len() as u64));
        self.file.write_all(&bytes)
    }

    pub fn in_order<T: DeserializeOwned>(mut self) -> io::Result<impl Iterator<Item = io::Result<T>>> {
        let mut file = self.file.into_inner()?;
        self.ranges.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
        Ok(self.ranges.into_iter().map(move |(_, range)| {
            let mut bytes = vec![0; (range.end - range.start) as usize];
            file.seek(SeekFrom::Start(range.start))?;
            file.read_exact(&mut bytes)?;
            Ok(serde_json::from_slice(&bytes)?)
        }))
    }
}
