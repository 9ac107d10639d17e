//! Writing a file whole or not at all, readable by its owner alone.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// Dropped before [`Self::finish`], it leaves the file as it was.
pub struct Replacement {
    path: PathBuf,
    draft: NamedTempFile,
}

impl Replacement {
    /// If `path` is a link, the link is what gets replaced.
    pub fn of(path: &Path) -> io::Result<Self> {
        let path = std::path::absolute(path)?;
        Ok(Self { draft: NamedTempFile::new_in(path.parent().unwrap_or(&path))?, path })
    }

    /// Has [`Self::finish`] write a file with this extension added to the name, and returns that file's path.
    pub fn divert(&mut self, extension: &str) -> &Path {
        self.path.as_mut_os_string().push(format!(".{extension}"));
        &self.path
    }

    /// Returns the file, still open at its end.
    pub fn finish(self) -> io::Result<File> {
        self.draft.as_file().sync_all()?;
        Ok(self.draft.persist(self.path)?)
    }
}

impl Write for Replacement {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.draft.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.draft.flush()
    }
}
