//! Rule 1 of [`crate::model::rules`]: a credential works only where it is meant to.
//!
//! A credential's kind is part of what is signed, sealed or stored, and whatever reads one names the kind that it
//! expects. Each route declares the kinds that it accepts.

use crate::model::Session;
use crate::model::policy::Terms;

listed_enum! {
    /// Every kind of secret that Postern hands out and later accepts.
    pub enum CredentialKind {
        AccessToken,
        RefreshToken,
        /// The opaque bearer token of the `knox` contract.
        KnoxToken,
        /// The `postern-session` cookie, which keeps a browser signed in to the pages and the console.
        PageCookie,
        IdToken,
        /// An OAuth client's access token that is limited to its scopes and resources.
        ThirdPartyToken,
        ClientRefreshToken,
        /// The access token of a client that acts for itself.
        MachineToken,
        AuthorizationCode,
        DeviceCode,
        /// Shows that a first factor was passed, and is redeemed with the second.
        SecondFactorChallenge,
        /// Shows that a first factor was passed, by a user who must now set up an authenticator app.
        EnrolmentChallenge,
        PasskeyRegistrationChallenge,
        PasskeyLoginChallenge,
        /// Goes with the code that is emailed to a signed-in user.
        ReauthenticationChallenge,
        /// Holds a provider's claims while the user adds an email address, a code or a required field.
        UnfinishedSignInChallenge,
        /// Ties an ID token from a provider's SDK to the app that asked for it.
        ProviderNonce,
        /// The `state` of a redirect to a provider.
        ProviderState,
        /// Carries a challenge in the URL of the page that follows a provider's callback.
        ProviderStep,
        /// Starts a redirect in which a signed-in user links a provider or reauthenticates.
        ProviderTicket,
        /// The result of a redirect that a signed-in user started. An app posts it to link the identity.
        IdentityProof,
        VerifyEmailLink,
        /// Invitations are of this kind too.
        ResetPasswordLink,
        ConfirmEmailLink,
        VerificationCode,
        SignInCode,
        /// The cookie with which a browser can correct the sign-up that it has just made.
        SignUpReceipt,
    }
}

impl CredentialKind {
    /// The kind as it is written into a credential: a JWT's `type` claim, the purpose that a ticket is sealed for, or
    /// the sort key of a stored code. Changing a label invalidates the credentials that users hold.
    pub(crate) const fn label(self) -> &'static str {
        match self {
            Self::AccessToken => "access",
            Self::RefreshToken => "refresh",
            // These two have the same format. The terms of the stored session tell them apart.
            Self::KnoxToken | Self::PageCookie => "opaque token",
            Self::IdToken => "id",
            Self::ThirdPartyToken => "delegated",
            Self::ClientRefreshToken => "client_refresh",
            Self::MachineToken => "machine",
            Self::AuthorizationCode => "code for",
            Self::DeviceCode => "device code for",
            Self::SecondFactorChallenge => "second factor",
            Self::EnrolmentChallenge => "required enrolment",
            Self::PasskeyRegistrationChallenge => "passkey registration",
            Self::PasskeyLoginChallenge => "passkey login",
            Self::ReauthenticationChallenge => "presence code",
            Self::UnfinishedSignInChallenge => "unfinished sign-in",
            Self::ProviderNonce => "nonce for",
            Self::ProviderState => "state for",
            Self::ProviderStep => "step in",
            Self::ProviderTicket => "errand",
            Self::IdentityProof => "proof of an identity",
            Self::VerifyEmailLink => "verify",
            Self::ResetPasswordLink => "reset",
            Self::ConfirmEmailLink => "confirm-email",
            Self::VerificationCode => "verify_email",
            Self::SignInCode => "sign_in",
            Self::SignUpReceipt => "sign-up receipt",
        }
    }

    /// The kind of this session's opaque token. A session that issues JWTs has one only if it began on the pages.
    pub(crate) fn of_opaque_token(session: &Session) -> Self {
        match session.terms {
            Terms::Opaque { .. } => Self::KnoxToken,
            Terms::Jwt { .. } => Self::PageCookie,
        }
    }

    /// The purpose for a ticket of this kind that is bound to one client, provider or browser, and is invalid for
    /// others.
    pub(crate) fn only_for(self, holder: &str) -> TicketPurpose {
        TicketPurpose(format!("ticket/{} {holder}", self.label()))
    }
}

/// The purpose that a ticket is sealed for. A ticket is an encrypted, authenticated and expiring value that the client
/// holds. Only a [`CredentialKind`] can make a purpose, so every ticket has a kind.
pub(crate) struct TicketPurpose(String);

impl TicketPurpose {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl From<CredentialKind> for TicketPurpose {
    fn from(kind: CredentialKind) -> Self {
        Self(format!("ticket/{}", kind.label()))
    }
}
