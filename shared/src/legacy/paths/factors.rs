//! The released path of [`crate::flows::factors`].

pub use crate::flows::factors::{Passkey, TotpSecrets, email_code, passkeys, required, totp};

pub mod cognito {
    pub use crate::flows::factors::cognito::{CognitoPrompt as Relayed, relayed};
}
