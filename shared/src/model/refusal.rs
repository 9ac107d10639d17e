//! The reasons why the state of an account can forbid a request.
//!
//! The API answers all of them with status 400 and the code `factor_state`, and tells them apart in `reason`.

use std::fmt;

/// Declares each refusal once, with its `reason` and its message.
macro_rules! refusals {
    ($($(#[$doc:meta])* $variant:ident = $reason:literal, $message:literal;)*) => {
        /// Why the state of an account forbids a request that is otherwise valid.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Refusal {
            $($(#[$doc])* $variant),*
        }

        impl Refusal {
            pub(crate) const ALL: &[Self] = &[$(Self::$variant),*];

            /// The refusal's name in replies. Clients depend on it, so it never changes.
            pub const fn reason(self) -> &'static str {
                match self { $(Self::$variant => $reason),* }
            }

            /// The sentence that the person is shown.
            pub(crate) const fn message(self) -> &'static str {
                match self { $(Self::$variant => $message),* }
            }
        }
    };
}

refusals! {
    // Proof of identity
    /// The action needs a verified email address.
    EmailUnverified = "email_unverified", "Verify your email address first";
    /// The session has not passed the account's authenticator app.
    SessionLacksTotp = "session_lacks_totp", "Sign in again with your authenticator app or a recovery code first";
    /// The session has not passed one of the account's passkeys. Reauthenticating with one is enough.
    SessionLacksPasskey = "session_lacks_passkey", "Confirm that it is you with your passkey first";

    // Second factors
    /// Replacing the authenticator app needs a two-factor sign-in from the last ten minutes.
    TotpAlreadySetUp = "totp_already_set_up",
        "An authenticator app is already set up. To replace it, sign in again first.";
    /// The account has no authenticator app.
    TotpNotSetUp = "totp_not_set_up", "No authenticator app is set up";
    /// No authenticator app is waiting to be confirmed.
    NoTotpEnrolment = "no_totp_enrollment", "There is no enrolment to confirm";
    /// The account has as many passkeys as it may have.
    TooManyPasskeys = "too_many_passkeys", "Remove a passkey before adding another";
    /// `REQUIRE_MFA` covers the user, and this is their only second factor.
    LastRequiredFactor = "last_required_factor",
        "Your account must have an authenticator app or a passkey. Add another first.";
    /// `REQUIRE_MFA` covers the user, and their only second factor is a passkey.
    PasskeyRequired = "passkey_required", "Sign in with your passkey";

    // Providers
    /// The account has as many linked identities as it may have.
    TooManyIdentities = "too_many_identities", "Unlink a provider before linking another";
    /// The account is at an SSO domain, so it can be linked only to that domain's provider.
    SsoAccount = "sso_account", "Your organisation allows no other way to sign in";
    /// The identity is at an SSO domain, and the account is not.
    SsoIdentity = "sso_identity", "An organisation's account cannot be linked to one outside it";

    // Users who come from Cognito
    /// Cognito still checks the password, and another sign-in method would skip any second factor that it holds.
    CognitoPasswordRequired = "cognito_password_required", "Sign in with your password first, or reset it";
    /// The email address is now verified, but the user must sign in with the password that Cognito checks.
    VerifiedCognitoUser = "verified_cognito_user", "Your email address is verified. Now sign in with your password.";
    /// The user has a second factor at Cognito, and a provider would skip it.
    CognitoFactorNotMoved = "cognito_factor_not_moved",
        "Sign in with your password, and set up two-step verification again.";
    /// An admin cannot remove a second factor that Cognito holds.
    FactorHeldByCognito = "factor_held_by_cognito",
        "Cognito still holds this user's password and any second factor. Setting a new password removes both";

    // Admins
    /// An admin tried to remove their own factor or identity through an admin interface.
    OwnFactorsAsAdmin = "own_factors_as_admin",
        "You cannot change your own sign-in methods as an admin. Use your account settings.";
    /// In the console, an admin tried to demote, disable or delete their own account.
    OwnAdminAccount = "own_admin_account",
        "You cannot do that to your own account here, so that there is always an admin. Ask another admin.";
    /// In the console, the admin's own account changed while they were changing another admin's.
    AdminAccountChanged = "admin_account_changed", "Your own account has just changed. Please try again.";
    /// In the console, an email was not sent because its recipient has bounced or complained.
    EmailSuppressed = "email_suppressed", "Nothing was sent, because that email address is suppressed.";
    /// In the console, a reset link was not sent because the user signs in by SSO.
    ResetAtSsoDomain = "reset_at_sso_domain", "Nothing was sent, because this user signs in through their organisation's provider.";
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.message())
    }
}
