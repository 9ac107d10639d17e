//! The folder that holds a local stack: its database, root secret and inbox.
//!
//! Whichever process holds the folder's lock serves the database, and others connect to it.

use std::fs::{self, File, TryLockError};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, bail};
use postern_shared::services::settings::Environment;
use postern_shared::services::vault::random_text;

use super::{Database, Inbox};
use crate::replacement::Replacement;

pub const DEFAULT_DATA_DIR: &str = ".postern";

const SECRET_FILE: &str = "root-secret";
const URL_FILE: &str = "database-url";

/// An open data folder.
pub struct DataDir {
    pub path: PathBuf,
    database_url: String,
    root_secret: String,
    /// Set if this process holds the folder: the embedded database (unless an external engine is used), and the lock.
    held: Option<(Option<Database>, File)>,
}

impl DataDir {
    pub fn exists(path: &Path) -> bool {
        path.join(SECRET_FILE).exists()
    }

    pub async fn open(path: &Path, database_port: u16) -> Result<Self> {
        Self::try_open(path, database_port)
            .await
            .with_context(|| format!("cannot use the data folder {}", path.display()))
    }

    async fn try_open(path: &Path, database_port: u16) -> Result<Self> {
        let mut folder = fs::DirBuilder::new();
        #[cfg(unix)]
        std::os::unix::fs::DirBuilderExt::mode(&mut folder, 0o700);
        folder.recursive(true).create(path)?;
        let lock = File::create(path.join("lock"))?;
        // The process that holds the lock may still be starting, or be about to exit.
        for _ in 0..100 {
            match lock.try_lock() {
                Ok(()) => return Self::host(path, lock, database_port).await,
                Err(TryLockError::Error(error)) => return Err(error.into()),
                Err(TryLockError::WouldBlock) => {}
            }
            if let Some(database_url) = live_url(path).await {
                return Ok(Self { path: path.into(), database_url, root_secret: read_secret(path)?, held: None });
            }
            tokio::time::sleep(Duration::from_millis(100)).await;
        }
        bail!("another process holds it, and does not answer")
    }

    async fn host(path: &Path, lock: File, port: u16) -> Result<Self> {
        if !Self::exists(path) {
            write_private(&path.join(SECRET_FILE), &random_text::<48>())?;
        }
        let (database, database_url) = match Environment::of_process().get("AWS_ENDPOINT_URL_DYNAMODB") {
            Some(url) => (None, url.to_owned()),
            None => {
                let database = Database::on_file(&path.join("dynamodb.sqlite"), port).await?;
                let url = database.url.clone();
                (Some(database), url)
            }
        };
        write_private(&path.join(URL_FILE), &database_url)?;
        Ok(Self { path: path.into(), database_url, root_secret: read_secret(path)?, held: Some((database, lock)) })
    }

    /// Whether this process, and not another, serves the database.
    pub fn is_host(&self) -> bool {
        self.held.is_some()
    }

    /// Does what DynamoDB's TTL would.
    pub fn remove_expired_items(&self) -> Result<()> {
        if let Some((Some(database), _)) = &self.held {
            database.engine.sweep_ttl()?;
        }
        Ok(())
    }

    /// The process's environment, pointed at this folder.
    pub fn environment(&self) -> Environment {
        self.environment_over(Environment::of_process())
    }

    /// The environment for a function that runs by itself. Unless the process names another issuer, it has that of the
    /// last `postern dev`, so that each accepts the other's tokens.
    pub(crate) fn function_environment(&self) -> Environment {
        let mut env = Environment::of_process();
        if let Some(url) = self.last_public_url() {
            env.set_default("PUBLIC_URL", &url);
        }
        self.environment_over(env)
    }

    pub(crate) fn environment_over(&self, env: Environment) -> Environment {
        super::environment(env, &self.database_url, &self.root_secret)
    }

    /// The settings with which `postern dev` last served this folder.
    pub(crate) fn last_settings(&self) -> Environment {
        let text = fs::read_to_string(self.path.join("sam-env.json")).unwrap_or_default();
        let written: serde_json::Value = text.parse().unwrap_or_default();
        let variables = written["Parameters"].as_object().into_iter().flatten();
        variables.filter_map(|(name, value)| Some((name, value.as_str()?))).collect()
    }

    /// The URL at which `postern dev` last served this folder.
    pub fn last_public_url(&self) -> Option<String> {
        self.last_settings().get("PUBLIC_URL").map(str::to_owned)
    }

    pub fn inbox(&self) -> Result<Inbox> {
        Ok(Inbox::on_file(&self.path.join("inbox.jsonl"))?)
    }

    pub fn write(&self, name: &str, contents: &str) -> Result<()> {
        write_private(&self.path.join(name), contents)
    }
}

/// The URL of the lock holder's database. Returns `None` if nothing answers there, as when an earlier process left the
/// file.
async fn live_url(path: &Path) -> Option<String> {
    let text = fs::read_to_string(path.join(URL_FILE)).ok()?;
    let addresses = url::Url::parse(&text).ok()?.socket_addrs(|| None).ok()?;
    tokio::net::TcpStream::connect(&addresses[..]).await.ok().map(|_| text)
}

fn read_secret(path: &Path) -> Result<String> {
    Ok(fs::read_to_string(path.join(SECRET_FILE))?.trim().to_owned())
}

fn write_private(path: &Path, contents: &str) -> Result<()> {
    let mut file = Replacement::of(path)?;
    file.write_all(contents.as_bytes())?;
    file.finish()?;
    Ok(())
}
