//! DynamoDB, embedded: the dynoxide engine on SQLite, served on loopback for the real SDK.

use std::net::Ipv4Addr;
use std::path::Path;

use anyhow::{Context, Result};
use tokio::net::TcpListener;
use tokio::task::JoinHandle;

pub struct Database {
    pub url: String,
    pub engine: dynoxide::Database,
    server: JoinHandle<()>,
}

impl Database {
    pub async fn in_memory() -> Result<Self> {
        Self::serve(dynoxide::Database::memory()?, 0).await
    }

    /// Serves the database in this file. Port 0 takes any free port.
    pub async fn on_file(path: &Path, port: u16) -> Result<Self> {
        let engine = dynoxide::Database::new(&path.to_string_lossy())
            .with_context(|| format!("cannot open {}", path.display()))?;
        // Sets `synchronous = NORMAL`: a commit survives a killed process without waiting for the disk.
        engine.disable_bulk_loading()?;
        prepare_stream(path)?;
        Self::serve(engine, port).await
    }

    async fn serve(engine: dynoxide::Database, port: u16) -> Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))
            .await
            .with_context(|| format!("cannot listen on port {port}"))?;
        let url = format!("http://{}", listener.local_addr()?);
        Ok(Self { url, server: tokio::spawn(dynoxide::server::serve_on(listener, engine.clone())), engine })
    }
}

impl Drop for Database {
    fn drop(&mut self) {
        self.server.abort();
    }
}

/// Deletes old stream records, and adds two indexes for dynoxide's queries of them.
///
/// dynoxide keeps every stream record, and reads them all to number the next, so each write would otherwise be slower
/// than the last. Old records are not needed, because the outbox is swept at start. This function depends on dynoxide's
/// internal table, which is why dynoxide's version is pinned.
fn prepare_stream(path: &Path) -> Result<()> {
    Ok(rusqlite::Connection::open(path)?.execute_batch(
        "DELETE FROM _stream_records;
         CREATE INDEX IF NOT EXISTS postern_by_table ON _stream_records (table_name, CAST(sequence_number AS INTEGER));
         CREATE INDEX IF NOT EXISTS postern_by_shard ON _stream_records (table_name, shard_id, CAST(sequence_number AS INTEGER));",
    )?)
}
