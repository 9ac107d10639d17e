//! Postern's records and values, with their own rules. Nothing here does I/O or depends on a higher layer.

mod audit;
pub(crate) mod cognito;
mod delegation;
mod email;
mod error;
mod event;
mod factors;
mod groups;
mod handle;
mod history;
mod identity;
pub mod json;
mod metadata;
mod oauth_client;
mod oauth_error;
mod password;
pub mod policy;
mod profile;
mod provider;
mod rate;
mod refresh_chain;
mod refusal;
mod require_mfa;
pub mod rules;
mod session;
mod user;
mod view;

pub use self::audit::AuditEvent;
pub use self::cognito::{CognitoClient, CognitoUser};
pub(crate) use self::delegation::StoredConsent;
pub use self::delegation::{Consent, Delegation, ScopeAndAudience};
pub use self::email::Email;
pub use self::error::{Error, FieldError, FieldErrors, Problem, Result};
pub use self::event::EventType;
pub(crate) use self::factors::{EnrolmentStart, Totp};
pub use self::factors::{Passkey, TotpSecrets, TypedCode};
pub use self::groups::Groups;
pub use self::handle::Handle;
pub use self::history::{Actor, DailyCounts, DailyMetric, HistoryEntry};
pub use self::identity::Identity;
pub(crate) use self::identity::ProviderClaims;
pub use self::metadata::Metadata;
pub use self::oauth_client::{ADMIN_SCOPE, GrantType, OauthClient, STANDARD_SCOPES};
pub(crate) use self::oauth_client::{SecretDigest, check_redirect, check_resource, check_scope};
pub use self::oauth_error::OauthCode;
pub use self::password::{Argon2Cost, Composition, LONGEST_PASSWORD_BYTES, Password};
pub use self::policy::Policy;
pub use self::profile::{Change, Profile, ProfileChanges, Username};
pub(crate) use self::provider::is_loopback;
pub use self::provider::{ClientCredentials, ClientSecret, Provider, ProviderKind, ProviderList};
pub use self::rate::{FairCounting, Limit, LimitStatus, Per, Rate, Verdict};
pub(crate) use self::refresh_chain::{RefreshChain, TokenPosition};
pub use self::refusal::Refusal;
pub use self::require_mfa::RequireMfa;
pub(crate) use self::session::AccessTokenSubject;
pub use self::session::{Method, Session, SessionRef};
pub use self::user::{EmailState, Role, User};
pub(crate) use self::user::{Epochs, ImportAssumptions, LastReset};
pub use self::view::{IdentityView, UserView};

pub type Time = chrono::DateTime<chrono::Utc>;

// The names that earlier releases had here.
pub use crate::legacy::model::*;
