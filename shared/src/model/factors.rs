//! What a user's record holds of their second factors, and the codes that people type.

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use uuid::Uuid;

use super::Time;
use super::rules::{SessionOrigin, size};

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Totp {
    pub confirmed: bool,
    pub(crate) sealed: String,
    /// Until it is confirmed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub begun: Option<EnrolmentStart>,
    /// Likewise: of the session that began to set it up.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<Box<SessionOrigin>>,
}

/// Who gave the password to set up an app, and when.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct EnrolmentStart {
    pub session_id: Uuid,
    pub at: Time,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct TotpSecrets {
    /// In base 32.
    pub(crate) seed: String,
    /// The last time step that was accepted. No code at or before it works again.
    pub(crate) last_step: u64,
    /// SHA-256 of each unused recovery code.
    pub(crate) recovery_digests: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Passkey {
    pub id: Uuid,
    pub name: String,
    pub created_at: Time,
    pub last_used_at: Option<Time>,
    /// JSON, so that a function that merely reads users does not link WebAuthn.
    #[serde(deserialize_with = "size::read_credential")]
    pub(crate) credential: String,
    /// The session that added it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) added_in: Option<Uuid>,
}

/// A code as entered, less the spaces, dashes and invisible marks that pasting brings along.
#[derive(Clone)]
pub struct TypedCode(String);

impl TypedCode {
    pub fn new(typed: &str) -> Self {
        Self(typed.nfkc().filter(|c| c.is_alphanumeric()).flat_map(char::to_uppercase).collect())
    }

    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}
