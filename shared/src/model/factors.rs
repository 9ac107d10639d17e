//! The second factors that are stored in a user's record, and the codes that people type.

use serde::{Deserialize, Serialize};
use unicode_normalization::UnicodeNormalization;
use uuid::Uuid;

use super::Time;
use super::rules::{SessionOrigin, size};

/// A user's authenticator app, which may still be waiting for its first code.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Totp {
    pub confirmed: bool,
    /// The app's [`TotpSecrets`], encrypted.
    pub(crate) sealed: String,
    /// Lets a page show the seed again to the session that began the enrolment. Set only until the app is confirmed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub begun: Option<EnrolmentStart>,
    /// The origin of the session that began the enrolment, so that revoking the session cancels the enrolment. Set only
    /// until the app is confirmed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub origin: Option<Box<SessionOrigin>>,
}

/// Which session authenticated to set up an authenticator app, and when.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct EnrolmentStart {
    pub session_id: Uuid,
    pub at: Time,
}

/// The part of an authenticator app's record that is stored encrypted.
#[derive(Clone, Serialize, Deserialize)]
pub struct TotpSecrets {
    /// The TOTP secret, in base 32.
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
    /// The WebAuthn credential as JSON text, so that a function that only reads users need not link the WebAuthn
    /// library.
    #[serde(deserialize_with = "size::read_credential")]
    pub(crate) credential: String,
    /// The session that added the passkey.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) added_in: Option<Uuid>,
}

/// A code that a person entered, in upper case and without the spaces, dashes and invisible characters that pasting can
/// add.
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
