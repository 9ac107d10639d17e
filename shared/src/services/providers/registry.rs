//! How providers are stored. Both kinds of item are sealed (encrypted and authenticated).
//!
//! The directory is one small item that lists every provider without its credentials. Sign-ins and pages read it. It
//! also holds the [`StackHistory`], so that one read gives all of the [`SignInRules`].
//!
//! Each provider's credentials are in a separate item, which only the `providers` function's IAM role can read.

use serde::{Deserialize, Serialize};

use crate::model::rules::{SignInRules, StackHistory};
use crate::model::{ClientCredentials, Email, Error, Provider, ProviderList, Result};
use crate::services::App;
use crate::services::store::{Batch, Item, Key, Kind, Stored, Transaction, retry_if_stale};

// The purposes under which the vault seals each value.
const DIRECTORY: &str = "directory of providers";
const HISTORY: &str = "history of the stack";
const PROVIDER: &str = "provider";

/// The directory item: the list of providers, and the stack's history.
#[derive(Serialize, Deserialize)]
pub(crate) struct SealedRules {
    sealed: String,
    sealed_history: Option<String>,
}

impl SealedRules {
    pub fn only_key() -> Key {
        Key::of(Kind::Directory, "providers")
    }

    /// Decrypts the rules. `stored` is `None` until a provider is added or `REQUIRE_MFA` is set.
    fn open(stored: Option<&Self>, app: &App) -> Result<SignInRules> {
        let providers = stored.map(|stored| app.vault.open_stored(DIRECTORY, &stored.sealed));
        let history = stored.and_then(|stored| Some(app.vault.open_stored(HISTORY, stored.sealed_history.as_ref()?)));
        Ok(SignInRules {
            providers: providers.transpose()?.unwrap_or_default(),
            history: history.transpose()?.unwrap_or_else(StackHistory::default),
            require_mfa: app.settings.require_mfa,
        })
    }
}

impl Item for SealedRules {
    fn key(&self) -> Key {
        Self::only_key()
    }
}

/// The item that holds one provider with its client credentials.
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

pub(crate) async fn providers(app: &App) -> Result<ProviderList> {
    Ok(rules(app).await?.providers)
}

pub(crate) async fn rules(app: &App) -> Result<SignInRules> {
    Ok(Edit::begin(app).await?.rules)
}

/// Takes the rules from a batch that has already read [`SealedRules::only_key`].
pub(crate) fn rules_in(app: &App, items: &mut Batch) -> Result<SignInRules> {
    SealedRules::open(items.take(&SealedRules::only_key())?.as_deref(), app)
}

/// Records `REQUIRE_MFA` in the stack's history, if it has changed. Returns the rules as they then are.
pub(crate) async fn record_require_mfa(app: &App) -> Result<SignInRules> {
    retry_if_stale(|| async {
        let mut edit = Edit::begin(app).await?;
        if edit.rules.history.require_mfa() != app.settings.require_mfa {
            edit.rules.history.note_require_mfa(app.settings.require_mfa, app.now());
            app.store.commit(edit.save(app)?).await?;
        }
        Ok(edit.rules)
    })
    .await
}

/// Refuses an email address at an SSO domain, in flows that lead to one of Postern's own sign-in methods. SSO domains
/// are not secret, so this reveals nothing about who has an account.
pub(crate) async fn require_no_sso(app: &App, email: &Email) -> Result<()> {
    providers(app).await?.check_sign_in_method(email, None)
}

pub(crate) async fn provider(app: &App, name: &str) -> Result<(Provider, ClientCredentials)> {
    if !Provider::is_name(name) {
        return Err(Error::NotFound);
    }
    let stored = app.store.get::<SealedProvider>(&Key::of(Kind::Provider, name)).await?;
    app.vault.open_stored(PROVIDER, &stored.ok_or(Error::NotFound)?.sealed)
}

/// A change to the providers, which updates the directory and the provider's own item in one transaction.
pub(crate) struct Edit {
    read: Option<Stored<SealedRules>>,
    pub rules: SignInRules,
}

impl Edit {
    pub async fn begin(app: &App) -> Result<Self> {
        let read = app.store.get(&SealedRules::only_key()).await?;
        Ok(Self { rules: SealedRules::open(read.as_deref(), app)?, read })
    }

    /// Returns the transaction that adds the provider, or replaces the one with the same name.
    pub fn put(mut self, app: &App, provider: &Provider, credentials: &ClientCredentials) -> Result<Transaction> {
        let SignInRules { providers, history, .. } = &mut self.rules;
        history.note_provider(providers.named(&provider.name), Some(provider), app.now());
        match providers.0.iter_mut().find(|other| other.name == provider.name) {
            Some(other) => other.clone_from(provider),
            None => providers.0.push(provider.clone()),
        }
        let mut tx = self.save(app)?;
        let sealed = app.vault.seal(PROVIDER, &(provider, credentials))?;
        tx.put(&SealedProvider { name: provider.name.clone(), sealed })?;
        Ok(tx)
    }

    pub fn remove(mut self, app: &App, name: &str) -> Result<Transaction> {
        let SignInRules { providers, history, .. } = &mut self.rules;
        history.note_provider(providers.named(name), None, app.now());
        providers.0.retain(|provider| provider.name != name);
        let mut tx = self.save(app)?;
        tx.delete(Key::of(Kind::Provider, name));
        Ok(tx)
    }

    fn save(&self, app: &App) -> Result<Transaction> {
        let directory = SealedRules {
            sealed: app.vault.seal(DIRECTORY, &self.rules.providers)?,
            sealed_history: Some(app.vault.seal(HISTORY, &self.rules.history)?),
        };
        Transaction::of(|tx| match &self.read {
            Some(read) => tx.replace(read, &directory),
            None => tx.create(&directory, Error::Stale),
        })
    }
}
