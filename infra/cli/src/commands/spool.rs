//! Sorting more records than should be held in memory. Only their ranks are: the rest waits in a file with no name.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use serde::Serialize;
use serde::de::DeserializeOwned;

pub struct Spool<R> {
    file: BufWriter<File>,
    places: Vec<(R, Range<u64>)>,
}

impl<R: Ord> Spool<R> {
    pub fn new() -> io::Result<Self> {
        Ok(Self { file: BufWriter::new(tempfile::tempfile()?), places: Vec::new() })
    }

    pub fn is_empty(&self) -> bool {
        self.places.is_empty()
    }

    pub fn push(&mut self, rank: R, record: &impl Serialize) -> io::Result<()> {
        let (bytes, start) = (serde_json::to_vec(record)?, self.places.last().map_or(0, |(_, place)| place.end));
        self.places.push((rank, start..start + bytes.len() as u64));
        self.file.write_all(&bytes)
    }

    pub fn in_order<T: DeserializeOwned>(mut self) -> io::Result<impl Iterator<Item = io::Result<T>>> {
        let mut file = self.file.into_inner()?;
        self.places.sort_unstable_by(|(one, _), (other, _)| one.cmp(other));
        Ok(self.places.into_iter().map(move |(_, place)| {
            let mut bytes = vec![0; (place.end - place.start) as usize];
            file.seek(SeekFrom::Start(place.start))?;
            file.read_exact(&mut bytes)?;
            Ok(serde_json::from_slice(&bytes)?)
        }))
    }
}
