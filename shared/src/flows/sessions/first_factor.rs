//! How a sign-in began.

use serde::{Deserialize, Serialize};
use uuid::Uuid;

use crate::flows::identity_link::IdentityLink;
use crate::model::{Method, Time};

/// The first factor that a user has passed. A challenge carries it on to the second factor.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct FirstFactor {
    #[serde(rename = "first")]
    pub(super) method: Method,
    #[serde(default, rename = "entry")]
    source: Source,
    /// When the user authenticated, if that was some time before the session opens. A provider can let a user through
    /// on an earlier sign-in of its own.
    pub(super) authenticated_at: Option<Time>,
    /// An identity that is to be linked to the account once every factor has been passed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub link: Option<IdentityLink>,
}

/// What a session records about its first factor, beside the [`Method`].
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Source {
    /// A password, or an email that was sent to verify an address or to reset a password.
    #[default]
    #[serde(rename = "plain")]
    PasswordOrEmailProof,
    #[serde(rename = "attended")]
    SignInCode,
    Passkey(Uuid),
    /// The provider with this name.
    Provider(String),
}

impl FirstFactor {
    fn new(method: Method, source: Source) -> Self {
        Self { method, source, authenticated_at: None, link: None }
    }

    pub fn password() -> Self {
        Self::new(Method::Password, Source::PasswordOrEmailProof)
    }

    /// A verification code, a verification link or a reset link.
    pub fn proof_of_email() -> Self {
        Self::new(Method::Email, Source::PasswordOrEmailProof)
    }

    pub fn sign_in_code() -> Self {
        Self::new(Method::Email, Source::SignInCode)
    }

    pub(super) fn passkey(id: Uuid) -> Self {
        Self::new(Method::Passkey, Source::Passkey(id))
    }

    pub fn provider(name: &str, authenticated_at: Option<Time>) -> Self {
        Self { authenticated_at, ..Self::new(Method::Provider, Source::Provider(name.to_owned())) }
    }

    pub fn with_link(self, link: IdentityLink) -> Self {
        Self { link: Some(link), ..self }
    }

    pub(super) fn passkey_id(&self) -> Option<Uuid> {
        if let Source::Passkey(id) = self.source { Some(id) } else { None }
    }

    pub(super) fn provider_name(&self) -> Option<&str> {
        if let Source::Provider(name) = &self.source { Some(name) } else { None }
    }

    /// Whether the user may leave their password out of sensitive requests for five minutes after this factor.
    pub(super) fn counts_as_reauthentication(&self) -> bool {
        self.source != Source::PasswordOrEmailProof
    }
}
