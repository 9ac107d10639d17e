//! A temporary PostgreSQL server on loopback, for better-auth to use.

use std::net::TcpListener;
use std::os::unix::fs::{MetadataExt, chown};
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

/// The user id of `nobody`. PostgreSQL refuses to run as root.
const NOBODY: u32 = 65_534;

/// A running server, which is stopped when this is dropped. It is a child process, so Ctrl-C stops it too.
pub struct Postgres {
    pub url: String,
    server: Child,
    installation: Installation,
}

/// The directory of PostgreSQL's programs, and the temporary folder that they run in.
struct Installation {
    programs: PathBuf,
    folder: TempDir,
}

impl Installation {
    fn command(&self, program: &str) -> Result<Command> {
        let (folder, mut command) = (self.folder.path(), Command::new(self.programs.join(program)));
        command.env("PGDATA", "data").current_dir(folder).uid(folder.metadata()?.uid()).stdout(Stdio::null());
        Ok(command)
    }
}

impl Postgres {
    pub fn start() -> Result<Self> {
        let found = Command::new("pg_config").arg("--bindir").output().context("install PostgreSQL, with pg_config")?;
        let (folder, port) = (TempDir::new()?, TcpListener::bind("127.0.0.1:0")?.local_addr()?.port().to_string());
        if folder.path().metadata()?.uid() == 0 {
            chown(folder.path(), Some(NOBODY), Some(NOBODY))?;
        }
        let installation = Installation { programs: String::from_utf8(found.stdout)?.trim().into(), folder };
        let made = installation.command("initdb")?.args(["--username=bench", "--auth=trust", "--no-sync"]).status();
        ensure!(made.context("cannot run PostgreSQL's initdb")?.success(), "initdb failed");

        let address = ["-h", "127.0.0.1", "-p", &port];
        // Like Postern's local database and better-auth's SQLite, the server does not wait for the disk.
        let options = ["-k", "", "-c", "synchronous_commit=off", "-c", "log_min_messages=panic"];
        let server = installation.command("postgres")?.args(address).args(options).spawn()?;
        let mut postgres = Self { url: format!("postgres://bench@127.0.0.1:{port}/postgres"), server, installation };
        while !postgres.installation.command("pg_isready")?.args(address).arg("--username=bench").status()?.success() {
            ensure!(postgres.server.try_wait()?.is_none(), "PostgreSQL did not start");
        }
        Ok(postgres)
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // Stop the server with `pg_ctl`, because killing it would leave its workers behind.
        let stopped =
            self.installation.command("pg_ctl").map(|mut stop| stop.args(["stop", "--mode=immediate"]).status());
        if matches!(stopped, Ok(Ok(status)) if status.success()) {
            let _ = self.server.wait();
        }
    }
}
