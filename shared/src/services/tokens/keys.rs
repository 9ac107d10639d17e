//! Reading, making and rotating the signing keys.

use std::sync::Arc;

use chrono::TimeDelta;

use crate::model::{AuditEvent, Error, Result};
pub use crate::services::key_ring::{KeyRing, SealedKeys, SigningKey};
use crate::services::settings::LONGEST_ACCESS_TOKEN_SECS;
use crate::services::store::{Key, Transaction, retry_if_stale};
use crate::services::{App, Context};

/// How long a function verifies with its cached keys. Signing always reads the keys from the table.
pub const CACHE_LIFETIME: TimeDelta = TimeDelta::minutes(5);
/// An unknown `kid` causes the keys to be read again. Anybody can send one, so such reads are at least this far apart.
const LEAST_TIME_BETWEEN_READS: TimeDelta = TimeDelta::seconds(1);

/// The cached ring if it is younger than `age`, and otherwise the stored one. `None` if there is no ring yet.
async fn existing_ring(app: &App, age: TimeDelta) -> Result<Option<Arc<KeyRing>>> {
    if let Some(ring) = app.keys.read_after(app.now() - age) {
        return Ok(Some(ring));
    }
    let sealed = app.store.get::<SealedKeys>(&Key::signing_keys()).await?;
    sealed.map(|sealed| app.keys.fill(&sealed, &app.vault, app.now())).transpose()
}

/// The ring, which is created if there is none yet.
pub async fn ring(app: &App) -> Result<Arc<KeyRing>> {
    ring_no_older_than(app, CACHE_LIFETIME).await
}

/// Generates the first key before any request needs it. On a busy core, generation can outlast a request's deadline,
/// and each request that timed out would start it again.
pub async fn prepare(app: &App) -> Result<()> {
    if app.settings.jwt_secret_key.is_none() {
        ring(app).await?;
    }
    Ok(())
}

/// The ring as it is stored now, for the JWKS. A verifier that has met a new `kid` must find it there at once.
pub async fn latest_ring(app: &App) -> Result<Arc<KeyRing>> {
    ring_no_older_than(app, TimeDelta::zero()).await
}

async fn ring_no_older_than(app: &App, age: TimeDelta) -> Result<Arc<KeyRing>> {
    if let Some(ring) = existing_ring(app, age).await? {
        return Ok(ring);
    }
    let _guard = app.keys.creating.lock().await;
    retry_if_stale(|| async {
        if let Some(ring) = existing_ring(app, age).await? {
            return Ok(ring);
        }
        let ring = KeyRing(vec![SigningKey::generate(app.now()).await?]);
        let sealed = SealedKeys::of(&ring, &app.vault)?;
        app.store.commit(Transaction::of(|tx| tx.create(&sealed, Error::Stale))?).await?;
        app.keys.fill(&sealed, &app.vault, app.now())
    })
    .await
}

pub(super) async fn verifying_key(app: &App, kid: &str) -> Result<Option<jsonwebtoken::DecodingKey>> {
    for age in [CACHE_LIFETIME, LEAST_TIME_BETWEEN_READS] {
        let Some(ring) = existing_ring(app, age).await? else { break };
        if let Some(key) = ring.published(app.now()).find(|key| key.kid == kid) {
            return jsonwebtoken::DecodingKey::from_rsa_components(&key.n, &key.e).map(Some).map_err(Error::internal);
        }
    }
    Ok(None)
}

/// When a new signing key takes over, and what happens to the old ones.
pub enum RotationMode {
    /// Publish the new key now and sign with it after this long, once verifiers' caches have it.
    After(TimeDelta),
    /// Sign with the new key and withdraw all others. Clients recover by refreshing.
    RevokeOthers,
}

pub async fn rotate(cx: &Context, mode: RotationMode) -> Result<Arc<KeyRing>> {
    ring(&cx.app).await?;
    let rotated = retry_if_stale(|| async {
        let stored = cx.app.store.get::<SealedKeys>(&Key::signing_keys()).await?.ok_or(Error::Stale)?;
        let KeyRing(mut keys) = stored.open(&cx.app.vault)?;
        let now = cx.now();
        let signs_from = match mode {
            RotationMode::After(delay) => now + delay,
            RotationMode::RevokeOthers => {
                keys.clear();
                now
            }
        };
        keys.retain(|key| key.retires_at.is_none_or(|at| now < at));
        for key in &mut keys {
            key.retires_at.get_or_insert(signs_from + CACHE_LIFETIME + TimeDelta::seconds(LONGEST_ACCESS_TOKEN_SECS));
        }
        keys.push(SigningKey::generate(signs_from).await?);
        let sealed = SealedKeys::of(&KeyRing(keys), &cx.app.vault)?;
        cx.commit(Transaction::of(|tx| tx.replace(&stored, &sealed))?).await?;
        cx.app.keys.fill(&sealed, &cx.app.vault, now)
    });
    let ring = rotated.await?;
    cx.audit_with(AuditEvent::SigningKeyRotated, None, None).await;
    Ok(ring)
}
