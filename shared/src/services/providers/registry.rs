//! Providers are stored sealed. Sign-ins and pages read the directory, which is one small item. Each provider's
//! credentials are in another, which only one function's role can read.

use serde::{Deserialize, Serialize};

use crate::model::{ClientCredentials, Directory, Email, Error, Provider, Result};
use crate::services::App;
use crate::services::store::{Item, Key, Kind, Stored, Transaction};

const DIRECTORY: &str = "directory of providers";
const PROVIDER: &str = "provider";

#[derive(Serialize, Deserialize)]
pub(crate) struct SealedDirectory {
    sealed: String,
}

impl SealedDirectory {
    pub fn only_key() -> Key {
        Key::of(Kind::Directory, "providers")
    }

    /// There is none until a provider is added.
    pub fn open(stored: Option<&Self>, app: &App) -> Result<Directory> {
        stored.map_or_else(|| Ok(Directory::default()), |stored| app.vault.open_stored(DIRECTORY, &stored.sealed))
    }
}

impl Item for SealedDirectory {
    fn key(&self) -> Key {
        Self::only_key()
    }
}

#[derive(Serialize, Deserialize)]
struct SealedProvider {
    name: String,
    sealed: String,
}

impl Item for SealedProvider {
    fn key(&self) -> Key {
        Key::of(Kind::Provider, &self.name)
    }
}

pub(crate) async fn directory(app: &App) -> Result<Directory> {
    Ok(Edit::begin(app).await?.directory)
}

/// Refuses a claimed address, for flows that lead to a sign-in of our own. Domains are no secret, so this tells
/// nothing of who has an account.
pub(crate) async fn require_unclaimed(app: &App, email: &Email) -> Result<()> {
    directory(app).await?.admits(email, None)
}

pub(crate) async fn provider(app: &App, name: &str) -> Result<(Provider, ClientCredentials)> {
    if !Provider::is_name(name) {
        return Err(Error::NotFound);
    }
    let stored = app.store.get::<SealedProvider>(&Key::of(Kind::Provider, name)).await?;
    app.vault.open_stored(PROVIDER, &stored.ok_or(Error::NotFound)?.sealed)
}

/// A change that keeps the two kinds of item in step.
pub(crate) struct Edit {
    read: Option<Stored<SealedDirectory>>,
    pub directory: Directory,
}

impl Edit {
    pub async fn begin(app: &App) -> Result<Self> {
        let read = app.store.get(&SealedDirectory::only_key()).await?;
        Ok(Self { directory: SealedDirectory::open(read.as_deref(), app)?, read })
    }

    /// In place of any with its name.
    pub fn put(mut self, app: &App, provider: &Provider, credentials: &ClientCredentials) -> Result<Transaction> {
        match self.directory.0.iter_mut().find(|other| other.name == provider.name) {
            Some(other) => other.clone_from(provider),
            None => self.directory.0.push(provider.clone()),
        }
        let mut tx = self.save(app)?;
        let sealed = app.vault.seal(PROVIDER, &(provider, credentials))?;
        tx.put(&SealedProvider { name: provider.name.clone(), sealed })?;
        Ok(tx)
    }

    pub fn remove(mut self, app: &App, name: &str) -> Result<Transaction> {
        self.directory.0.retain(|provider| provider.name != name);
        let mut tx = self.save(app)?;
        tx.delete(Key::of(Kind::Provider, name));
        Ok(tx)
    }

    fn save(self, app: &App) -> Result<Transaction> {
        let directory = SealedDirectory { sealed: app.vault.seal(DIRECTORY, &self.directory)? };
        Transaction::of(|tx| match &self.read {
            Some(read) => tx.replace(read, &directory),
            None => tx.create(&directory, Error::Stale),
        })
    }
}
