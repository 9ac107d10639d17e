//! Stands in for SES: prints each email and keeps it.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

use futures_util::FutureExt;
use futures_util::future::{BoxFuture, ready};
use postern_shared::services::mail::{Rendered, SendError, Transport};

use crate::replacement::Replacement;

const MAX_KEPT: usize = 1000;

/// The latest emails that the local stack has sent. The default inbox is in memory, and prints nothing.
#[derive(Default)]
pub struct Inbox {
    mails: Mutex<VecDeque<Rendered>>,
    file: Option<File>,
    prints_to_stderr: bool,
}

impl Inbox {
    /// An inbox that prints what arrives, and keeps it in this file across restarts.
    pub fn on_file(path: &Path) -> io::Result<Self> {
        let saved =
            fs::read(path).or_else(|e| if e.kind() == io::ErrorKind::NotFound { Ok(Vec::new()) } else { Err(e) })?;
        // A line that a killed process cut short can be dropped, because its email is still in the outbox.
        let newest = saved.rsplit(|byte| *byte == b'\n').filter_map(|line| serde_json::from_slice(line).ok());
        let mails: VecDeque<Rendered> = newest.take(MAX_KEPT).collect();
        let mut file = Replacement::of(path)?;
        mails.iter().rev().try_for_each(|mail| append(&mut file, mail))?;
        Ok(Self { mails: Mutex::new(mails), file: Some(file.finish()?), prints_to_stderr: false })
    }

    /// Prints emails to standard error, for a command whose standard output is used for something else.
    pub fn printing_to_stderr(self) -> Self {
        Self { prints_to_stderr: true, ..self }
    }

    /// Returns the emails, or only those to one recipient, newest first.
    pub fn mails(&self, to: Option<&str>) -> Vec<Rendered> {
        self.lock().iter().filter(|mail| to.is_none_or(|to| mail.to.as_str() == to)).cloned().collect()
    }

    fn lock(&self) -> MutexGuard<'_, VecDeque<Rendered>> {
        self.mails.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn receive(&self, mail: &Rendered) -> io::Result<()> {
        let mut mails = self.lock();
        if let Some(file) = &self.file {
            append(file, mail)?;
            // A closed console must not stop delivery.
            let console: &mut dyn Write = if self.prints_to_stderr { &mut io::stderr() } else { &mut io::stdout() };
            let _ = console.write_all(notice(mail).as_bytes());
        }
        mails.push_front(mail.clone());
        mails.truncate(MAX_KEPT);
        Ok(())
    }
}

impl Transport for Inbox {
    fn send<'a>(&'a self, mail: &'a Rendered) -> BoxFuture<'a, Result<(), SendError>> {
        ready(self.receive(mail).map_err(|error| SendError::Temporary(error.to_string()))).boxed()
    }
}

fn append(mut file: impl Write, mail: &Rendered) -> io::Result<()> {
    file.write_all((serde_json::to_string(mail)? + "\n").as_bytes())
}

fn notice(mail: &Rendered) -> String {
    let (heading, detail) = match &mail.code {
        Some(code) => ("=== EMAIL VERIFICATION CODE ===", format!("Code: {code}")),
        None => ("============ EMAIL ============", format!("Subject: {}", mail.subject)),
    };
    let link = mail.link.as_ref().map(|link| format!("Link: {link}\n")).unwrap_or_default();
    format!("\n{heading}\nTo: {}\n{detail}\n===============================\n{link}\n", mail.to)
}
