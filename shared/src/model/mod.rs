//! Records and values, with their own rules. Nothing here does I/O or knows a layer above.

mod cognito;
mod delegation;
mod email;
mod error;
mod factors;
mod handle;
mod identity;
mod lineage;
mod metadata;
mod oauth_client;
mod oauth_error;
mod password;
pub mod policy;
mod profile;
mod provider;
mod rate;
mod session;
mod user;

pub use self::cognito::{AtCognito, CognitoClient};
pub use self::delegation::{Consent, Delegation, Reach};
pub use self::email::Email;
pub use self::error::{Error, FieldError, FieldErrors, Problem, Result};
pub(crate) use self::factors::{Begun, Totp};
pub use self::factors::{Passkey, TotpSecrets, TypedCode};
pub use self::handle::Handle;
pub use self::identity::Identity;
pub(crate) use self::identity::Testimony;
pub(crate) use self::lineage::{Lineage, Serial};
pub use self::metadata::Metadata;
pub use self::oauth_client::{ADMIN_SCOPE, GrantType, OauthClient, STANDARD_SCOPES};
pub(crate) use self::oauth_client::{SecretDigest, check_redirect, check_resource, check_scope};
pub use self::oauth_error::OauthCode;
pub use self::password::{Argon2Cost, Composition, LONGEST_PASSWORD_BYTES, Password};
pub use self::policy::Policy;
pub use self::profile::{Change, Profile, ProfileChanges, Username};
pub(crate) use self::provider::is_loopback;
pub use self::provider::{ClientCredentials, ClientSecret, Directory, Provider, ProviderKind};
pub use self::rate::{Fairly, Limit, Per, Rate, Standing, Verdict};
pub(crate) use self::session::Bearer;
pub use self::session::{Method, Session, SessionRef};
pub(crate) use self::user::{AsImported, Epochs, LastReset};
pub use self::user::{EmailState, Role, User};

pub type Time = chrono::DateTime<chrono::Utc>;
