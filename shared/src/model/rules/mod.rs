//! The six rules that guard accounts. Each is decided in one module here, and every interface applies it through the
//! flows. `docs/reference/security.md` shows them as tables.
//!
//! A new feature adds a variant to the enum of the rule that it touches. The tests in `infra/tests/api/safety` then
//! fail until the variant has its row there too.

/// Declares an enum together with `ALL`, so that no variant can be left out of the tests that go through them all.
macro_rules! listed_enum {
    ($(#[$about:meta])* pub enum $name:ident { $($(#[$doc:meta])* $variant:ident,)* }) => {
        $(#[$about])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum $name {
            $($(#[$doc])* $variant,)*
        }

        impl $name {
            pub const ALL: &[Self] = &[$(Self::$variant),*];
        }
    };
}

mod client_rights;
mod credentials;
mod ownership;
mod proof;
mod redirects;
mod revocation;
pub(crate) mod size;
mod stack_history;

pub(crate) use self::client_rights::{ClientRight, RightsHistory};
pub use self::credentials::CredentialKind;
pub(crate) use self::credentials::TicketPurpose;
pub(crate) use self::ownership::{EmailProof, require_same_subject};
pub use self::proof::Action;
pub(crate) use self::proof::ProofGiven;
pub use self::redirects::RedirectTargets;
pub use self::revocation::{Revocable, RevokingEvent};
pub(crate) use self::revocation::{SessionOrigin, SessionStamp, SignInRules};
pub(crate) use self::stack_history::StackHistory;
