//! Writing a file whole or not at all, readable by its owner alone.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

/// A temporary file that replaces its target at [`Self::finish`]. If it is dropped before then, the target is
/// unchanged.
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

    /// Adds an extension to the name of the file that [`Self::finish`] will write, and returns the new path.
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
