//! Runs hashes off the async threads, one per core at most.

use std::sync::{Arc, Mutex, PoisonError};

use secrecy::ExposeSecret;
use tokio::sync::Semaphore;

use super::StoredHash;
use super::argon2::Engine;
use crate::model::{Argon2Cost, Error, Password, Result};

/// The result of comparing a password with a stored hash.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PasswordCheck {
    Wrong,
    Right,
    /// The password is right, but its hash should be replaced, because Postern would now hash it differently.
    Outdated,
}

pub struct Hasher {
    cost: Argon2Cost,
    permits: Arc<Semaphore>,
    idle: Arc<Mutex<Vec<Engine>>>,
}

impl Hasher {
    pub fn new(cost: Argon2Cost) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self { cost, permits: Arc::new(Semaphore::new(cores)), idle: Arc::default() }
    }

    /// Argon2id of the normalised password, as a PHC string.
    pub async fn hash(&self, password: &Password) -> Result<String> {
        let (password, cost) = (password.normalised(), self.cost);
        self.run(move |engine| StoredHash::make(engine, cost, password.expose_secret().as_bytes())).await
    }

    /// Compares a password with a stored hash. With no hash, this does the same work on a decoy and returns `Wrong`.
    pub async fn check(&self, password: &Password, hash: Option<&str>) -> Result<PasswordCheck> {
        let hash = hash.map_or(Ok(StoredHash::decoy(self.cost)), StoredHash::parse).map_err(Error::internal)?;
        let current = hash.is_current(self.cost);
        let (typed, normalised) = (password.as_typed(), password.normalised());
        self.run(move |pooled| {
            // An imported hash can need several times the usual memory, which a pooled engine should not keep.
            let engine = if current { pooled } else { &mut Engine::default() };
            let (typed, normalised) = (typed.expose_secret(), normalised.expose_secret());
            if hash.matches(engine, normalised)? {
                return Ok(if current { PasswordCheck::Right } else { PasswordCheck::Outdated });
            }
            // Other systems hashed the password as typed, without normalising it.
            let as_typed = typed != normalised && hash.matches(engine, typed)?;
            Ok(if as_typed { PasswordCheck::Outdated } else { PasswordCheck::Wrong })
        })
        .await
    }

    async fn run<T: Send + 'static>(&self, work: impl FnOnce(&mut Engine) -> Result<T> + Send + 'static) -> Result<T> {
        let permit = self.permits.clone().acquire_owned().await.map_err(Error::internal)?;
        let idle = self.idle.clone();
        let job = move || {
            let pool = || idle.lock().unwrap_or_else(PoisonError::into_inner);
            let mut engine = pool().pop().unwrap_or_default();
            let outcome = work(&mut engine);
            pool().push(engine);
            drop(permit);
            outcome
        };
        tokio::task::spawn_blocking(job).await.map_err(Error::internal)?
    }
}
