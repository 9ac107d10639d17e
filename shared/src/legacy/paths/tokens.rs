//! The released path of [`crate::services::tokens`].

pub use crate::services::tokens::{SessionRef, claimed_session};

pub mod keys {
    pub use crate::services::tokens::keys::{
        CACHE_LIFETIME, KeyRing, RotationMode as Succession, SealedKeys, SigningKey, latest_ring, prepare, ring, rotate,
    };
}
