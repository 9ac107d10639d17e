//! Splits text into lines that end in LF, CRLF or CR, and refuses any that is too long to hold in memory.

use std::collections::VecDeque;
use std::io::BufRead;

use anyhow::{Result, ensure};

use crate::import::text::{LONGEST_RECORD, TOO_LONG};

pub struct Line {
    pub number: u64,
    pub text: String,
}

pub struct Lines<R> {
    text: R,
    count: u64,
    pushed_back: VecDeque<Line>,
}

impl<R: BufRead> Lines<R> {
    pub fn of(text: R) -> Self {
        Self { text, count: 0, pushed_back: VecDeque::new() }
    }

    pub fn next(&mut self) -> Result<Option<Line>> {
        if !self.pushed_back.is_empty() || self.text.fill_buf()?.is_empty() {
            return Ok(self.pushed_back.pop_front());
        }
        self.count += 1;
        let mut line = Vec::new();
        let end = loop {
            let buffer = self.text.fill_buf()?;
            let length = buffer.iter().position(|byte| b"\r\n".contains(byte)).unwrap_or(buffer.len());
            let end = buffer.get(length).copied();
            line.extend(&buffer[..length]);
            ensure!(line.len() <= LONGEST_RECORD, "line {} {TOO_LONG}", self.count);
            self.text.consume(length + usize::from(end.is_some()));
            if end.is_some() || length == 0 {
                break end;
            }
        };
        if end == Some(b'\r') && self.text.fill_buf()?.starts_with(b"\n") {
            self.text.consume(1);
        }
        Ok(Some(Line { number: self.count, text: String::from_utf8_lossy(&line).into_owned() }))
    }

    /// Pushes lines back, so that they are read again.
    pub fn give_back(&mut self, lines: Vec<Line>) {
        lines.into_iter().rev().for_each(|line| self.pushed_back.push_front(line));
    }
}
