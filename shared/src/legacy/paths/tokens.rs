//! The released path of [`crate::services::tokens`].

pub use crate::model::SessionRef;
use crate::services::Context;
use crate::services::tokens::{Expiry, read_access};

#[deprecated = "use `flows::sessions::token_subject`"]
pub async fn claimed_session(cx: &Context, token: &str) -> Option<SessionRef> {
    Some(read_access(cx, token, Expiry::Enforce).await.ok()?.session)
}

pub mod keys {
    pub use crate::services::tokens::keys::{
        CACHE_LIFETIME, KeyRing, RotationMode as Succession, SealedKeys, SigningKey, latest_ring, prepare, ring, rotate,
    };
}
