//! A PostgreSQL server of our own, on loopback.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

/// The server refuses to run as root.
const NOBODY: u32 = 65_534;

/// Stopped when it is dropped.
pub struct Postgres {
    pub url: String,
    programs: PathBuf,
    folder: TempDir,
}

impl Postgres {
    pub fn start() -> Result<Self> {
        let found = Command::new("pg_config").arg("--bindir").output().context("install PostgreSQL, with pg_config")?;
        let (folder, port) = (TempDir::new()?, TcpListener::bind("127.0.0.1:0")?.local_addr()?.port());
        if folder.path().metadata()?.uid() == 0 {
            chown(folder.path(), Some(NOBODY), Some(NOBODY))?;
        }
        let url = format!("postgres://bench@127.0.0.1:{port}/postgres");
        let server = Self { url, programs: String::from_utf8(found.stdout)?.trim().into(), folder };
        server.run("initdb", &["--username=bench", "--auth=trust", "--no-sync"])?;
        // Like the other two engines, it does not wait for the disk.
        let options = format!("-h 127.0.0.1 -p {port} -k '' -c synchronous_commit=off");
        server.run("pg_ctl", &["start", "--wait", "--log=log", "--options", &options])?;
        Ok(server)
    }

    fn run(&self, program: &str, arguments: &[&str]) -> Result<()> {
        let (folder, mut command) = (self.folder.path(), Command::new(self.programs.join(program)));
        command.args(arguments).arg("--pgdata=data").current_dir(folder).uid(folder.metadata()?.uid());
        let status = command.stdout(Stdio::null()).status().with_context(|| format!("cannot run {program}"))?;
        ensure!(status.success(), "{program} failed");
        Ok(())
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        let _ = self.run("pg_ctl", &["stop", "--mode=immediate"]);
    }
}
