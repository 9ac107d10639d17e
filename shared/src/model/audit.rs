//! The security events, each declared once with its name in the log and its description for people.

macro_rules! events {
    ($($variant:ident = $name:literal, $description:literal;)*) => {
        /// A security event, for the log and for a user's history.
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub enum AuditEvent { $($variant),* }

        impl AuditEvent {
            pub fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),* }
            }

            pub fn named(name: &str) -> Option<Self> {
                match name { $($name => Some(Self::$variant),)* _ => None }
            }

            /// The event's description for people.
            pub fn words(self) -> &'static str {
                match self { $(Self::$variant => $description),* }
            }
        }
    };
}

events! {
    SignedUp = "signed_up", "Signed up";
    SignUpRefused = "sign_up_refused", "A sign-up was refused";
    SignUpContested = "sign_up_contested", "Someone else tried to sign up with this email address";
    UserCreated = "user_created", "Account created";
    UserInvited = "user_invited", "Invited";
    InvitationRenewed = "invitation_renewed", "Invited again";
    UserUpdated = "user_updated", "Account changed";
    AccountDeleted = "account_deleted", "Account deleted";
    EmailVerified = "email_verified", "Email address verified";
    EmailChangeRequested = "email_change_requested", "Asked to change their email address";
    EmailChanged = "email_changed", "Address changed";
    CognitoClosed = "cognito_closed", "No longer checked by Cognito";

    LoggedIn = "logged_in", "Signed in";
    LoginFailed = "login_failed", "Failed sign-in";
    LoginRefused = "login_refused", "Right password, but sign-in refused";
    SecondFactorAsked = "second_factor_asked", "Asked for a second factor";
    SecondFactorRefused = "second_factor_refused", "Wrong second factor";
    CodeRefused = "code_refused", "Wrong mailed code";
    PasswordRefused = "password_refused", "Wrong password while signed in";
    Reauthenticated = "reauthenticated", "Reauthenticated";
    AdminRefused = "admin_refused", "Refused admin access";
    LoggedOut = "logged_out", "Signed out";
    LoggedOutEverywhere = "logged_out_everywhere", "Signed out everywhere";
    SessionRevoked = "session_revoked", "Session ended";
    RefreshTokenReused = "refresh_token_reused", "A refresh token was reused, so its session ended";

    PasswordChanged = "password_changed", "Password changed";
    PasswordResetRequested = "password_reset_requested", "Reset link requested";
    PasswordReset = "password_reset", "Password set by link";
    TotpAdded = "totp_added", "Authenticator app added";
    TotpRemoved = "totp_removed", "Authenticator app removed";
    RecoveryCodesRenewed = "recovery_codes_renewed", "Recovery codes renewed";
    PasskeyAdded = "passkey_added", "Passkey added";
    PasskeyRemoved = "passkey_removed", "Passkey removed";
    IdentityLinked = "identity_linked", "Provider linked";
    IdentityUnlinked = "identity_unlinked", "Provider unlinked";

    ClientAuthorized = "client_authorized", "Signed in to a client";
    ConsentGiven = "consent_given", "Allowed a client";
    ConsentWithdrawn = "consent_withdrawn", "Withdrew a client's access";
    TokenRevoked = "token_revoked", "A client revoked its token";
    CodeReused = "code_reused", "An authorization code was reused, so its session ended";

    ClientAdded = "client_added", "Client added";
    ClientUpdated = "client_updated", "Client changed";
    ClientSecretRotated = "client_secret_rotated", "Client secret rotated";
    ClientRemoved = "client_removed", "Client removed";
    ProviderAdded = "provider_added", "Provider added";
    ProviderRemoved = "provider_removed", "Provider removed";
    LetterDiscarded = "letter_discarded", "Undelivered email or event discarded";
    SuppressionLifted = "suppression_lifted", "Email address no longer suppressed";
    SigningKeyRotated = "signing_key_rotated", "Signing key rotated";
}

impl AuditEvent {
    /// Whether the event may mean that someone was trying to break in to the account.
    pub fn is_warning(self) -> bool {
        use AuditEvent::*;
        matches!(
            self,
            LoginFailed
                | LoginRefused
                | SecondFactorRefused
                | CodeRefused
                | PasswordRefused
                | AdminRefused
                | RefreshTokenReused
                | CodeReused
                | SignUpContested
        )
    }

    /// Whether someone without a session can cause the event again and again. An hour's repeats share one entry in the
    /// history, so that they cannot bury the other entries.
    pub(crate) fn is_repeatable(self) -> bool {
        use AuditEvent::*;
        self.is_warning() || matches!(self, PasswordResetRequested | SecondFactorAsked | LoggedOut | TokenRevoked)
    }

    /// Whether a stranger can cause the event for an email address that may or may not have an account. Recording it
    /// must then take the same work either way.
    pub(crate) fn is_a_probe(self) -> bool {
        matches!(self, Self::LoginFailed | Self::CodeRefused | Self::PasswordResetRequested)
    }
}
